import { randomUUID } from 'node:crypto';
import {
  Body,
  ConsoleLogger,
  Controller,
  Get,
  Header,
  Logger,
  Post,
  StreamableFile,
  UseGuards,
} from '@nestjs/common';
import { ApiProduces } from '@nestjs/swagger';
import { Idempotent, requestContext, SelfLink } from 'nestjs-guardia';
import { v7 } from 'uuid';
import { ADAPTERS, startApp, useApp, withApp } from '../support/app.js';
import { expectError, UUID_V7 } from '../support/expect-error.js';
import { rawRequest } from '../support/raw-request.js';

const VENDOR = 'application/vnd.guardia.v1+json';
const LEDGER = {
  entity_id: 'abc',
  entity_type: 'LEDGER',
  version: 3,
  updated_at: new Date('2026-01-31T08:30:00.9Z'),
};
let writes = 0;

@Controller()
class HeadersController {
  @Get('context') async context() {
    await new Promise((resolve) => setTimeout(resolve, Math.random() * 10));
    return requestContext();
  }
  @Post('context') @Idempotent() contextOfWrite(@Body() _body: unknown) {
    new Logger('Books').log('posted');
    return requestContext();
  }
  @Post('write') write() {
    writes++;
  }
  @Get('report') async report() {
    return new StreamableFile(Buffer.from('%PDF'), { type: 'application/pdf' });
  }
  @Post('report') @ApiProduces('application/pdf') async makeReport() {
    return this.report();
  }
  @Get('closed') @UseGuards({ canActivate: () => false }) closed() {}
  @Get('cached') @Header('Cache-Control', 'private, max-age=60') cached() {}
  @Get('ledgers/:id') @SelfLink() ledger() {
    return LEDGER;
  }
  @Post('ledgers') @SelfLink() create() {
    return LEDGER;
  }
  @Get('elsewhere') @SelfLink({ rel: 'book', path: () => '/books/a b\r\n<ç>' }) elsewhere() {
    return LEDGER;
  }
}

describe.each(ADAPTERS)('headers on %s', (adapter) => {
  const api = useApp(adapter, { controllers: [HeadersController] });
  const setup = (guardia) => ({ controllers: [HeadersController], guardia });

  describe('ids', () => {
    it("makes a new trace id for each request, whatever the caller's says", async () => {
      const sent = v7();
      const responses = await Promise.all(
        [1, 2].map(() => api.http.get('/context').set('X-Grd-Trace-Id', sent)),
      );
      const ids = responses.map(({ headers }) => headers['x-grd-trace-id']);
      expect(ids).toEqual([expect.stringMatching(UUID_V7), expect.stringMatching(UUID_V7)]);
      expect(new Set([sent, ...ids]).size).toBe(3);
    });

    it("keeps a gateway's trace id only if it is a UUIDv7", () =>
      withApp(adapter, setup({ trustTraceId: true }), async ({ http }) => {
        const traceFor = async (sent) =>
          (await http.get('/context').set('X-Grd-Trace-Id', sent)).headers['x-grd-trace-id'];
        const valid = v7();
        expect(await traceFor(valid)).toBe(valid);
        for (const sent of [randomUUID(), 'text', '']) expect(await traceFor(sent)).toMatch(UUID_V7);
      }));

    const id = randomUUID();
    it.each([id, id.toUpperCase(), id.replaceAll('-', '')])(
      'echoes the correlation id %s as sent',
      async (sent) => {
        const response = await api.http.get('/context').set('X-Grd-Correlation-Id', sent);
        expect(response.headers['x-grd-correlation-id']).toBe(sent);
        expect(response.body.data.correlationId).toBe(id);
      },
    );

    it.each(['', 'not-a-uuid', `${id}0`, '<script>'])('replaces the correlation id "%s"', (sent) =>
      api.http
        .get('/context')
        .set('X-Grd-Correlation-Id', sent)
        .expect(200)
        .expect('X-Grd-Correlation-Id', UUID_V7),
    );

    it('keeps the contexts of overlapping requests apart, and has none outside one', async () => {
      const responses = await Promise.all(Array.from({ length: 30 }, () => api.http.get('/context')));
      for (const { headers, body } of responses) {
        expect(body.data).toEqual({
          traceId: headers['x-grd-trace-id'],
          correlationId: headers['x-grd-correlation-id'],
        });
      }
      expect(requestContext()).toBeUndefined();
    });

    it('keeps the context past middleware that loses it', () => {
      const waiting: (() => void)[] = [];
      const timer = setInterval(() => waiting.splice(0).forEach((next) => next()), 5);
      const configure = (app) => app.use((_request, _response, next) => waiting.push(next));
      return withApp(adapter, { controllers: [HeadersController], configure }, async ({ http }) => {
        const { headers, body } = await http.get('/context');
        expect(body.data.traceId).toBe(headers['x-grd-trace-id']);
      }).finally(() => clearInterval(timer));
    });

    it.each([false, true])('puts the ids and the idempotency key in log lines (JSON: %s)', (json) => {
      const logger = new ConsoleLogger({ json, colors: false });
      const written = jest.spyOn(process.stdout, 'write').mockImplementation(() => true);
      return withApp(adapter, { controllers: [HeadersController], nest: { logger } }, async ({ http }) => {
        const { headers, body } = await http.post('/context').set('Idempotency-Key', id).send({ a: 1 });
        const ids = [headers['x-grd-trace-id'], headers['x-grd-correlation-id'], id];
        expect(Object.values(body.data)).toEqual(ids);
        expect(
          written.mock.calls.map(([line]) => String(line)).find((line) => line.includes('posted')),
        ).toMatch(new RegExp(ids.join('.*')));
      }).finally(() => {
        written.mockRestore();
        Logger.overrideLogger(false);
      });
    });
  });

  describe('Accept', () => {
    it.each([
      [undefined, VENDOR],
      ['*/*', VENDOR],
      ['application/*', VENDOR],
      ['application/json', 'application/json'],
      ['Application/JSON; charset=UTF-8', 'application/json'],
      ['application/json, text/plain, */*', 'application/json'],
      [`application/json;q=0.5, ${VENDOR}`, VENDOR],
      [`${VENDOR};q=0, */*`, 'application/json'],
      ['text/html,application/xhtml+xml,*/*;q=0.8', VENDOR],
    ])('answers %s with %s, errors too', async (accept, type) => {
      for (const path of ['/context', '/closed', '/nowhere']) {
        await api.http
          .get(path)
          .set(accept ? { Accept: accept } : {})
          .expect('Content-Type', type);
      }
    });

    it('refuses one that allows nothing, and before a write', async () => {
      const read = await api.http.get('/context').set('Accept', 'text/html');
      expect(expectError(read, 'ERR406_NOT_ACCEPTABLE', 'NOT_ACCEPTABLE').message).toContain(VENDOR);
      expectError(
        await api.http.post('/write').set('Accept', 'text/html'),
        'ERR406_NOT_ACCEPTABLE',
        'NOT_ACCEPTABLE',
      );
      expect(writes).toBe(0);
    });

    it('lets a file be asked for by its type', async () => {
      await api.http.get('/report').set('Accept', 'application/pdf').expect(200);
      await api.http.post('/report').set('Accept', 'application/pdf').expect(201);
    });
  });

  describe('caching', () => {
    it('is off unless the route declares it, and then varies by what changes the body', async () => {
      await api.http.get('/context').expect('Cache-Control', 'no-store');
      await api.http.get('/report').expect('Cache-Control', 'no-store');
      await api.http
        .get('/cached')
        .expect('Cache-Control', 'private, max-age=60')
        .expect('Vary', 'Accept, Accept-Language, Authorization, X-Api-Key, X-Grd-Debug, Cookie');
    });

    it('refuses at start-up a policy with no max-age', async () => {
      @Controller()
      class Careless {
        @Get() @Header('Cache-Control', 'public') read() {}
      }
      await expect(startApp(adapter, { controllers: [Careless] })).rejects.toThrow(
        /Careless\.read: .*max-age=60/,
      );
    });
  });

  describe('a single entity', () => {
    it('has Last-Modified, ETag and a link to itself', async () => {
      const { headers } = await api.http.get('/ledgers/abc').set('Host', 'other.example');
      expect(headers).toMatchObject({
        'last-modified': 'Sat, 31 Jan 2026 08:30:00 GMT',
        etag: '"3"',
        link: '</ledgers/abc>; rel="ledger"',
      });
    });

    it('has a Location when created, absolute if the app names its origin', () =>
      withApp(adapter, setup({ publicOrigin: 'https://api.example.com/' }), ({ http }) =>
        http.post('/ledgers').expect(201).expect('Location', 'https://api.example.com/ledgers/abc'),
      ));

    it('keeps any text in its link as text', async () => {
      await api.http.get('/elsewhere').expect('Link', '</books/a%20b%0D%0A%3C%C3%A7%3E>; rel="book"');
      const { headers } = await rawRequest(api.url, '/ledgers/a>;rel="x"');
      expect(headers.link).toBe('</ledgers/a%3E%3Brel=%22x%22>; rel="ledger"');
    });

    it.each([
      [{ 'If-None-Match': '"3"' }, 304],
      [{ 'If-None-Match': '"1", W/"3"' }, 304],
      [{ 'If-None-Match': '*' }, 304],
      [{ 'If-None-Match': '"2"' }, 200],
      [{ 'If-Modified-Since': 'Sat, 31 Jan 2026 08:30:00 GMT' }, 304],
      [{ 'If-Modified-Since': 'Sat, 31 Jan 2026 08:29:59 GMT' }, 200],
      [{ 'If-Modified-Since': 'soon' }, 200],
      [{ 'If-None-Match': '"2"', 'If-Modified-Since': 'Sat, 31 Jan 2026 08:30:00 GMT' }, 200],
    ])('answers %j with %i', (headers, status) =>
      api.http.get('/ledgers/abc').set(headers).expect(status).expect('ETag', '"3"'),
    );
  });

  describe('checks', () => {
    const many = (count: number) =>
      Object.fromEntries(Array.from({ length: count }, (_, index) => [`X-Grd-N${index}`, 'x']));
    const HEADER_ERROR = 'ERR400_MISSING_OR_MALFORMED_HEADER';

    it('takes 16 X-Grd headers of 256 bytes, and names the limit past that', async () => {
      await api.http.get('/context').set(many(15)).set('X-Grd-Long', 'x'.repeat(256)).expect(200);
      expect(
        expectError(await api.http.get('/context').set(many(17)), HEADER_ERROR, 'TOO_MANY_HEADERS').message,
      ).toContain('16');
      const long = await api.http.get('/context').set('X-Grd-Long', 'x'.repeat(257));
      expect(expectError(long, HEADER_ERROR, 'HEADER_TOO_LARGE')).toMatchObject({
        field: 'X-Grd-Long',
        message: expect.stringContaining('256'),
      });
    });

    it('come before authentication, and are reported together', async () => {
      const response = await api.http
        .get('/closed')
        .set({ 'X-Grd-Debug': 'yes', 'X-Grd-Long': 'x'.repeat(257) });
      expect(response.status).toBe(400);
      expect(response.body.errors.map(({ reason }) => reason)).toEqual([
        'HEADER_TOO_LARGE',
        'INVALID_DEBUG_HEADER_VALUE',
      ]);
    });
  });
});
