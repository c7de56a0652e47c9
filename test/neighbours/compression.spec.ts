import { randomUUID } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import fastifyCompress from '@fastify/compress';
import { Controller, Get, Header } from '@nestjs/common';
import compression from 'compression';
import { Exported, ListParams, ListQuery } from 'nestjs-guardia';
import { sha256 } from '../idempotency/support/requests.js';
import { entries, Entry } from '../lists/support/entries.js';
import { MemorySource } from '../lists/support/memory-source.js';
import { ADAPTERS, useApp } from '../support/app.js';
import { expectError } from '../support/expect-error.js';
import { expectReplay, ids, links, PaymentRoutes, underOneKey, withSecret } from './support/payments.js';

@Controller('payments')
class PaymentsController extends PaymentRoutes {
  @Get('cached')
  @Header('Cache-Control', 'public, max-age=60')
  cached() {
    return { entity_id: 'one', version: 3 };
  }

  @Get('export')
  @Exported(Entry)
  async *all(@ListParams() query: ListQuery) {
    yield* new MemorySource(entries(2000)).all(query);
  }
}

describe.each(ADAPTERS)('compression on %s', (adapter) => {
  const app = useApp(adapter, {
    controllers: [PaymentsController],
    guardia: withSecret,
    configure: (nest) =>
      adapter !== 'fastify'
        ? nest.use(compression({ threshold: 0 }))
        : nest.register(fastifyCompress, { threshold: 0 }),
  });
  const get = (path: string) => app.http.get(path).set('Accept-Encoding', 'gzip');
  const postZipped = (bytes: Buffer, headers: object = {}) =>
    app.http
      .post('/payments')
      .type('json')
      .serialize((body) => body)
      .set({ 'Idempotency-Key': randomUUID(), 'Content-Encoding': 'gzip', ...headers })
      .send(bytes);

  it('compresses pages and errors under the vendor type', async () => {
    const first = await get('/payments').expect('Content-Encoding', 'gzip');
    expect(ids(await get(links(first).next!))).toEqual([3, 4]);
    const refused = await get('/payments?page_size=0').expect('Content-Encoding', 'gzip');
    expectError(refused, 'ERR400_INVALID_PARAMETER', 'PAGE_SIZE_INVALID');
  });

  it('replays in the encoding that the retry accepts', async () => {
    const send = underOneKey(app, '/payments');
    const first = await send({ amount: 5 }, { 'Accept-Encoding': 'gzip' });
    const replay = await send({ amount: 5 }, { 'Accept-Encoding': 'identity' });
    expect([first, replay].map(({ headers }) => headers['content-encoding'])).toEqual(['gzip', undefined]);
    expectReplay(replay, first);
  });

  it('adds to Vary, and keeps conditional requests working', async () => {
    const { headers } = await get('/payments/cached');
    expect(headers.vary!.toLowerCase().split(', ')).toEqual(
      expect.arrayContaining(['accept', 'accept-encoding']),
    );
    await get('/payments/cached').set('If-None-Match', headers.etag!).expect(304);
  });

  it('delivers a whole export', async () => {
    const text = await (await fetch(`${app.url}/payments/export`)).text();
    expect(
      text
        .trimEnd()
        .split('\n')
        .map((line) => JSON.parse(line)),
    ).toEqual(entries(2000));
  });

  it("reads a compressed body, and checks RFC 9530's digest against the bytes sent", async () => {
    const bytes = gzipSync('{"amount":5}');
    const digestOf = (sent: Buffer | string) => ({ 'Content-Digest': `sha-256=:${sha256(sent, 'base64')}:` });
    expect((await postZipped(bytes)).body).toEqual({ data: { id: 1, amount: 5 } });
    expect((await postZipped(bytes, digestOf(bytes))).body).toEqual({ data: { id: 2, amount: 5 } });
    const wrong = await postZipped(bytes, digestOf('{"amount":5}'));
    expectError(wrong, 'ERR400_MISSING_OR_MALFORMED_HEADER', 'INVALID_CONTENT_DIGEST');
  });

  it('names what is wrong with a compressed body', async () => {
    expectError(
      await postZipped(Buffer.from('{"amount":5}')),
      'ERR400_INVALID_PAYLOAD',
      'MALFORMED_CONTENT_ENCODING',
    );
    expectError(
      await postZipped(gzipSync(' '.repeat(2_000_000))),
      'ERR413_PAYLOAD_TOO_LARGE',
      'PAYLOAD_TOO_LARGE',
    );
  });
});
