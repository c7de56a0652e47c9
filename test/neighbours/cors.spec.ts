import { Controller, Get, Header, UnauthorizedException, UseGuards } from '@nestjs/common';
import { ADAPTERS, useApp, withApp, type AppSetup } from '../support/app.js';
import { UUID_V7 } from '../support/expect-error.js';
import { PaymentRoutes, underOneKey, withSecret } from './support/payments.js';

const Origin = 'https://app.example.com';
const cors = { origin: [Origin], credentials: true, exposedHeaders: ['X-Own'] };

@Controller('payments')
class PaymentsController extends PaymentRoutes {
  @Get('cached')
  @Header('Cache-Control', 'private, max-age=60')
  @Header('X-Own', 'yes')
  cached() {
    return { entity_id: 'one', version: 3 };
  }

  @Get('guarded')
  @UseGuards({ canActivate: () => Promise.reject(new UnauthorizedException()) })
  guarded() {}
}

const listed = (header = '') => header.toLowerCase().split(/\s*,\s*/);

/** The Fetch standard shows a script only the headers that the response names. */
function expectReadable({ headers }: any, ...names: string[]) {
  expect(headers['access-control-allow-origin']).toBe(Origin);
  const readable = listed(headers['access-control-expose-headers']).filter((name) => name in headers);
  expect(readable).toEqual(expect.arrayContaining(['x-grd-trace-id', 'x-grd-correlation-id', ...names]));
}

describe.each(ADAPTERS)('CORS on %s', (adapter) => {
  const setup = { controllers: [PaymentsController], guardia: withSecret };

  describe.each<[string, AppSetup]>([
    ['enableCors()', { configure: (nest) => nest.enableCors(cors) }],
    ['the cors option', { nest: { cors } }],
  ])('set by %s', (_how, enabled) => {
    const app = useApp(adapter, { ...setup, ...enabled });

    it("lets a script read a list's and a replay's headers, and the app's own", async () => {
      expectReadable(await app.http.get('/payments').set({ Origin }), 'link');
      expectReadable(await app.http.get('/payments/cached').set({ Origin }), 'etag', 'x-own');
      const send = underOneKey(app, '/payments');
      await send({ amount: 5 }, { Origin });
      const replay = await send({ amount: 5 }, { Origin });
      expectReadable(replay, 'idempotency-key', 'idempotent-replayed', 'content-digest');
    });

    it('lets it read each kind of error', async () => {
      expectReadable(await app.http.get('/payments/guarded').set({ Origin }).expect(401));
      expectReadable(await app.http.get('/nowhere').set({ Origin }).expect(404));
      expectReadable(await app.http.get('/payments').set({ Origin, 'X-Grd-Debug': 'maybe' }).expect(400));
      expectReadable(await app.http.post('/payments').set({ Origin }).type('json').send('{').expect(400));
    });

    it('answers a preflight with no key', async () => {
      const asked = 'idempotency-key,x-grd-correlation-id';
      const { headers } = await app.http
        .options('/payments')
        .set({ Origin, 'Access-Control-Request-Method': 'POST', 'Access-Control-Request-Headers': asked })
        .expect(204);
      expect(headers['access-control-allow-headers']).toBe(asked);
      expect(headers['x-grd-trace-id']).toMatch(UUID_V7);
    });

    it('keeps Origin in Vary', async () => {
      const { headers } = await app.http.get('/payments/cached').set({ Origin });
      expect(listed(headers.vary)).toEqual(expect.arrayContaining(['origin', 'accept', 'authorization']));
    });

    it('opens nothing to another origin', async () => {
      const { headers } = await app.http.get('/payments').set('Origin', 'https://other.example.com');
      expect(headers['access-control-allow-origin']).toBeUndefined();
    });
  });

  it('stays off unless the app turns it on', () =>
    withApp(adapter, setup, async ({ http }) => {
      const { headers } = await http.get('/payments').set({ Origin }).expect(200);
      expect(Object.keys(headers).filter((name) => name.startsWith('access-control'))).toEqual([]);
    }));
});
