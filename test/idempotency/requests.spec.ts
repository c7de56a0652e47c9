import { randomUUID } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import {
  Body,
  Controller,
  Delete,
  Get,
  HttpCode,
  HttpException,
  Post,
  Put,
  Req,
  Res,
  UnauthorizedException,
  UseGuards,
  type ExecutionContext,
} from '@nestjs/common';
import { IsInt } from 'class-validator';
import { defineErrors, Idempotent, requestContext } from 'nestjs-guardia';
import { ADAPTERS, useApp } from '../support/app.js';
import { expectError } from '../support/expect-error.js';
import { Stop } from '../support/waiting.js';
import { expectConflict, expectInProgress, expectReplay, sha256, underOneKey } from './support/requests.js';

const HEADER_FAULT = 'ERR400_MISSING_OR_MALFORMED_HEADER';
const Errors = defineErrors({
  NO_FUNDS: { status: 402, message: { en: 'No funds ({run}).', es: 'Sin fondos ({run}).' } },
});

let runs = 0;
let stop: Stop | undefined;

class Amount {
  @IsInt()
  amount!: number;
}

const signIn = {
  canActivate(context: ExecutionContext) {
    const request = context.switchToHttp().getRequest();
    const { 'x-user': sub, 'x-tenant': tenant } = request.headers;
    if (sub === 'revoked') throw new UnauthorizedException();
    if (sub) request.user = { sub, tenant };
    return true;
  },
};

@Controller('payments')
@UseGuards(signIn)
@Idempotent()
class PaymentsController {
  @Post()
  async create(@Req() request: any, @Res({ passthrough: true }) response: any) {
    const run = ++runs;
    await stop?.wait();
    response.header('Location', `/payments/${run}`);
    response.header('ETag', `"${run}"`);
    response.header('Set-Cookie', 'session=secret');
    return { run, body: request.body, key: requestContext()?.idempotencyKey };
  }

  @Put()
  replace() {
    return { run: ++runs };
  }

  @Get()
  list() {
    return { run: ++runs };
  }

  @Delete(':id')
  @HttpCode(204)
  remove() {
    runs++;
  }

  @Post(':id/refunds')
  refund() {
    return { run: ++runs };
  }

  @Post('checked')
  checked(@Body() { amount }: Amount) {
    return { run: ++runs, amount };
  }

  @Post('failing')
  fail(@Body('status') status: number) {
    runs++;
    throw status === 402 ? Errors.NO_FUNDS({ run: runs }) : new HttpException(`Run ${runs}.`, status);
  }

  @Post('failing-otherwise')
  @Idempotent({ storedStatuses: [500] })
  failOtherwise(@Body('status') status: number) {
    this.fail(status);
  }
}

describe.each(ADAPTERS)('an idempotent route on %s', (adapter) => {
  const audited: any[] = [];
  const app = useApp(adapter, {
    controllers: [PaymentsController],
    guardia: { audit: (event) => void audited.push(event) },
  });
  let send: ReturnType<typeof underOneKey>;
  beforeEach(() => {
    [runs, stop, audited.length] = [0, undefined, 0];
    send = underOneKey(app, '/payments');
  });

  describe('the key', () => {
    it.each([undefined, '', 'order-17', `"${randomUUID()}`, `${randomUUID()}, ${randomUUID()}`])(
      'is required to be a UUID, not %j, before authentication',
      async (key) => {
        const headers = { 'X-User': 'revoked', ...(key !== undefined && { 'Idempotency-Key': key }) };
        const response = await app.http.post('/payments').set(headers).send({});
        expectError(response, HEADER_FAULT, 'IDEMPOTENCY_KEY_REQUIRED');
        expect(response.headers['idempotency-key']).toBeUndefined();
        expect(runs).toBe(0);
      },
    );

    it('is the same in each spelling, and is echoed as it was sent', async () => {
      const first = await send({});
      expect(first.body.data.key).toBe(send.key);
      for (const key of [`"${send.key}"`, send.key.toUpperCase(), send.key.replaceAll('-', '')]) {
        const again = await send({}, { 'Idempotency-Key': key });
        expectReplay(again, first);
        expect(again.headers['idempotency-key']).toBe(key);
      }
    });

    it("is not asked of a controller's GET and HEAD", async () => {
      await app.http.get('/payments').expect(200);
      await app.http.head('/payments').expect(200);
      await app.http
        .get('/payments')
        .set('Idempotency-Key', send.key)
        .expect(200, { data: { run: 3 } });
      await app.http
        .get('/payments')
        .set('Idempotency-Key', send.key)
        .expect(200, { data: { run: 4 } });
    });

    it('belongs to one caller, method and path', async () => {
      const answers = [
        await send({}),
        await send({}, { 'X-User': 'ana' }),
        await send({}, { 'X-User': 'bia' }),
        await send({}, { 'X-User': 'ana', 'X-Tenant': 'acme' }),
        await app.http.put('/payments').set('Idempotency-Key', send.key).send({}),
        await send({}, {}, '/payments/1/refunds'),
        await send({}, {}, '/payments/2/refunds'),
      ];
      expect(answers.map(({ body }) => body.data.run)).toEqual([1, 2, 3, 4, 5, 6, 7]);
    });

    it('stays with a known caller whose credential changes', async () => {
      const first = await send({}, { 'X-User': 'ana', Authorization: 'Bearer old' });
      expectReplay(await send({}, { 'X-User': 'ana', Authorization: 'Bearer new' }), first);
    });

    it.each(['Authorization', 'X-Api-Key'])("takes an unknown caller's %s for payload", async (name) => {
      const first = await send({}, { [name]: 'one' });
      expectConflict(await send({}, { [name]: 'two' }));
      expectConflict(await send({}));
      expectReplay(await send({}, { [name]: 'one' }), first);
      expect(runs).toBe(1);
    });
  });

  describe('Content-Digest', () => {
    const json = '{ "b": 1.0, "a": [ "é" ] }';
    const canonical = sha256('{"a":["é"],"b":1}');

    it("is the hash of the request's canonical JSON, on errors and replays too", async () => {
      for (const response of [
        await send(json),
        await send(json),
        await send(json, {}, '/payments/checked'),
      ]) {
        expect(response.headers['content-digest']).toBe(`sha-256=${canonical}`);
      }
    });

    it('is the hash of nothing without a body', async () => {
      expect((await send()).headers['content-digest']).toBe(`sha-256=${sha256('')}`);
    });

    it.each([
      `sha-256=${canonical}`,
      `SHA-256=${canonical.toUpperCase()}`,
      `sha-256=:${sha256(json, 'base64')}:`,
      `md5=:AAAA:, sha-256=:${sha256(json, 'base64')}:`,
    ])('is accepted as %s', async (digest) => {
      expect((await send(json, { 'Content-Digest': digest })).status).toBe(201);
    });

    it.each([
      `sha-256=${sha256(json)}`,
      `sha-256=:${Buffer.from(canonical, 'hex').toString('base64')}:`,
      `sha-256=${canonical}, sha-512=:AAAA:`,
      'md5=:AAAA:',
      'sha-256=',
      canonical,
    ])('is refused as %s, and leaves the key free', async (digest) => {
      expectError(await send(json, { 'Content-Digest': digest }), HEADER_FAULT, 'INVALID_CONTENT_DIGEST');
      expect((await send({ other: true })).body.data.run).toBe(1);
    });

    it("in RFC 9530's form is of the compressed bytes, which make no other request", async () => {
      const body = gzipSync(json);
      const first = await app.http
        .post('/payments')
        .set({ 'Idempotency-Key': send.key, 'Content-Encoding': 'gzip', 'Content-Type': 'application/json' })
        .set('Content-Digest', `sha-256=:${sha256(body, 'base64')}:`)
        .serialize((bytes) => bytes)
        .send(body);
      expect(first.headers['content-digest']).toBe(`sha-256=${canonical}`);
      expectReplay(await send(json), first);
    });
  });

  describe('a retry', () => {
    it('gets the first status, body and entity headers, a new trace id and no cookie', async () => {
      const startedAtMs = Math.floor(Date.now() / 1000) * 1000;
      const first = await send({ amount: 1 });
      const endedAtMs = Date.now();
      const clock = jest.spyOn(Date, 'now').mockReturnValue(endedAtMs + 60_000);
      const again = await send({ amount: 1 }).finally(() => clock.mockRestore());
      expectReplay(again, first);
      expect(again.headers).toMatchObject({ location: '/payments/1', etag: '"1"' });
      expect([first.headers['set-cookie'], again.headers['set-cookie']]).toEqual([
        ['session=secret'],
        undefined,
      ]);
      expect(Date.parse(again.headers['last-modified']!)).toBeGreaterThanOrEqual(startedAtMs);
      expect(Date.parse(again.headers['last-modified']!)).toBeLessThanOrEqual(endedAtMs);
      expect(again.headers['x-grd-trace-id']).not.toBe(first.headers['x-grd-trace-id']);
      expect(runs).toBe(1);
    });

    it('of a 204 is a 204', async () => {
      const remove = () => app.http.delete('/payments/1').set('Idempotency-Key', send.key).expect(204);
      const first = await remove();
      expectReplay(await remove(), first);
      expect(runs).toBe(1);
    });

    it('passes the guards', async () => {
      await send({});
      const refused = await send({}, { 'X-User': 'revoked' });
      expect([refused.status, refused.headers['idempotent-replayed']]).toEqual([401, undefined]);
    });

    it('may spell its JSON, path and query differently', async () => {
      const id = randomUUID();
      const first = await send('{"a":1,"b":"x"}', {}, `/payments/${id}/refunds?x=a+b&y=2&y=3`);
      const path = `/payments/${id.toUpperCase().replace('-', '%2D')}/refunds?y=2&%78=a%20b&y=3&`;
      const type = { 'Content-Type': 'application/vnd.guardia.v1+json; charset=utf-8' };
      expectReplay(await send('{ "b": "\\u0078",\n "a": 10e-1 }', type, path), first);
    });

    it.each([
      ['{"n":1}', '{"n":2}'],
      ['{"n":1}', '{"n":"1"}'],
      ['{"n":[1,2]}', '{"n":[2,1]}'],
      ['{"n":9007199254740993}', '{"n":9007199254740992}'],
      ['{"n":0.1}', '{"n":0.10000000000000001}'],
      ['{}', undefined],
    ])('of %s with %s is a conflict', async (body, other) => {
      const first = await send(body);
      expectConflict(await send(other));
      expectReplay(await send(body), first);
      expect(runs).toBe(1);
    });

    it.each(['', '?a=1&a=3', '?a=2&a=1', '?a=1%262'])('with the query "%s" is a conflict', async (query) => {
      await send({}, {}, '/payments?a=1&a=2');
      expectConflict(await send({}, {}, `/payments${query}`));
    });

    it('is turned away while the first request runs', async () => {
      stop = new Stop();
      const first = send({});
      await stop.reached;
      expectInProgress(await send({}));
      expectConflict(await send({ other: true }));
      stop.open();
      const answered = await first;
      expectReplay(await send({}), answered);
    });

    it('runs nothing, of 50 at once', async () => {
      const answers = await Promise.all(Array.from({ length: 50 }, () => send({})));
      expect(runs).toBe(1);
      expect(new Set(answers.filter(({ status }) => status !== 409).map(({ text }) => text)).size).toBe(1);
    });

    it('gets its own debug block, never the first one', async () => {
      const first = await send({}, { 'X-Grd-Debug': 'true' });
      expect(first.body.debug).toBeDefined();
      expect((await send({})).body).toEqual({ data: first.body.data });
      const again = await send({}, { 'X-Grd-Debug': 'true' });
      expect(again.body.debug.trace_id).toBe(again.headers['x-grd-trace-id']);
    });

    it('keeps the first media type and language, and names them', async () => {
      const refuse = underOneKey(app, '/payments/failing');
      const first = await refuse({ status: 402 }, { Accept: 'application/json', 'Accept-Language': 'es' });
      const again = await refuse({ status: 402 }, { 'Accept-Language': 'pt-BR' });
      expectReplay(again, first);
      expect([again.body.errors[0].message, again.headers['content-language']]).toEqual([
        'Sin fondos (1).',
        'es',
      ]);
      expect(again.headers['cache-control']).toBe('no-store');
    });

    it('goes to the audit log, as does a conflict', async () => {
      const caller = { 'X-User': 'ana' };
      await send({}, caller);
      const again = await send({}, caller);
      await send({ other: true }, caller);
      const entry = { route: 'PaymentsController.create', caller: { id: 'ana' }, idempotencyKey: send.key };
      expect(audited).toMatchObject([
        { ...entry, action: 'idempotency.replayed', traceId: again.headers['x-grd-trace-id'] },
        { ...entry, action: 'idempotency.conflict', reason: 'CONFLICTING_IDEMPOTENT_REQUEST' },
      ]);
    });
  });

  describe('a failure', () => {
    it.each([402, 404, 409, 422])('with %i is stored, and logged', async (status) => {
      const refuse = underOneKey(app, '/payments/failing');
      const first = await refuse({ status });
      expect(first.status).toBe(status);
      expectReplay(await refuse({ status }), first);
      expect(runs).toBe(1);
      expect(app.logs.join('\n')).toContain(first.headers['x-grd-trace-id']);
    });

    it.each([400, 401, 403, 412, 429, 500, 503])('with %i frees the key', async (status) => {
      const refuse = underOneKey(app, '/payments/failing');
      expect([(await refuse({ status })).status, (await refuse({ status })).status]).toEqual([
        status,
        status,
      ]);
      expect(runs).toBe(2);
    });

    it('of validation frees the key for a corrected body', async () => {
      const check = underOneKey(app, '/payments/checked');
      expect((await check({ amount: 'ten' })).status).toBe(400);
      expect((await check({ amount: 10 })).body.data).toEqual({ run: 1, amount: 10 });
    });

    it('is stored or not as the route says', async () => {
      for (const status of [500, 422]) {
        const refuse = underOneKey(app, '/payments/failing-otherwise');
        await refuse({ status });
        const again = await refuse({ status });
        expect(again.headers['idempotent-replayed']).toBe(status === 500 ? 'true' : undefined);
      }
      expect(runs).toBe(3);
    });
  });

  it('describes its headers and errors in OpenAPI', () => {
    const { get, post } = app.openApi().paths['/payments'];
    const names = (operation: any) => operation.parameters.map(({ name }: any) => name);
    expect(post.parameters).toContainEqual(
      expect.objectContaining({ name: 'Idempotency-Key', in: 'header', required: true }),
    );
    expect(names(post)).toContain('Content-Digest');
    expect(names(get)).not.toContain('Idempotency-Key');
    expect(Object.keys(post.responses[201].headers)).toEqual(
      expect.arrayContaining(['Idempotency-Key', 'Content-Digest', 'Idempotent-Replayed', 'Last-Modified']),
    );
    expect(JSON.stringify(post.responses[400])).toMatch(/IDEMPOTENCY_KEY_REQUIRED.*INVALID_CONTENT_DIGEST/);
    expect(JSON.stringify(post.responses[409])).toMatch(/CONFLICTING_IDEMPOTENT_REQUEST.*_IN_PROGRESS/);
    expect(post.responses[503].headers).toHaveProperty('Retry-After');
  });
});
