// The servers and platforms around an app.
import { randomUUID } from 'node:crypto';
import { connect } from 'node:http2';
import { gzipSync } from 'node:zlib';
import { Body, Controller, Get, Module, Post } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import express from 'express';
import { GuardiaModule, Idempotent, Xml } from 'nestjs-guardia';
import serverless from 'serverless-http';
import supertest from 'supertest';
import { ADAPTERS, useApp, withApp } from '../support/app.js';
import { expectError, UUID_V7 } from '../support/expect-error.js';

const VENDOR = 'application/vnd.guardia.v1+json';
const FORM = 'application/x-www-form-urlencoded';
let runs = 0;
beforeEach(() => void (runs = 0));

@Controller()
class ItemsController {
  @Post('items') @Xml('item') echo(@Body() body: unknown) {
    return { body };
  }
  @Post('pay') @Idempotent() @Xml('item') pay(@Body() body: unknown) {
    return { run: ++runs, body };
  }
  @Post('unread') @Idempotent() unread() {
    return { run: ++runs };
  }
  @Post('webhook') webhook(@Body() body: Buffer) {
    return { isBuffer: Buffer.isBuffer(body) };
  }
  @Get('items') list() {
    return [];
  }
}

const controllers = [ItemsController];
const guardia = { limits: { bodyBytes: 200 } };

@Module({ imports: [GuardiaModule.forRoot(guardia)], controllers })
class AppModule {}

const BODIES = [
  ['application/json', '{"stock":"5"}'],
  [VENDOR, '{"stock":"5"}'],
  ['application/merge-patch+json', '{"stock":"5"}'],
  ['application/xml', '<item><stock>5</stock></item>'],
];

type Send = (path: string, headers: object, body?: string | Buffer) => Promise<{ status: number; body: any }>;

function readsBodies(send: Send) {
  it.each(BODIES)('reads %s, and tells a retry from another payload', async (type, text) => {
    const headers = { 'content-type': type, accept: 'application/json', 'idempotency-key': randomUUID() };
    const created = { status: 201, body: { data: { run: 1, body: { stock: '5' } } } };
    expect(await send('/pay', headers, text)).toMatchObject(created);
    expect(await send('/pay', headers, text)).toMatchObject(created);
    expect((await send('/pay', headers, text.replace('5', '6'))).status).toBe(409);
  });

  it('reads a compressed body', async () => {
    const response = await send(
      '/items',
      { 'content-type': VENDOR, 'content-encoding': 'gzip' },
      gzipSync('[1]'),
    );
    expect(response.body).toEqual({ data: { body: [1] } });
  });

  it('takes a request with no body', async () => {
    expect((await send('/pay', { 'idempotency-key': randomUUID() })).body).toEqual({ data: { run: 1 } });
  });

  it.each([
    ['MALFORMED_JSON', '{'],
    ['PAYLOAD_TOO_LARGE', JSON.stringify('a'.repeat(200))],
  ])('refuses with %s', async (reason, text) => {
    expect((await send('/items', { 'content-type': VENDOR }, text)).body.errors[0].reason).toBe(reason);
  });
}

describe.each(ADAPTERS)('on %s', (adapter) => {
  describe.each([
    ['as bytes', [express.raw({ type: '*/*' })]],
    ['as text', [express.text({ type: '*/*' })]],
    [
      'as parsed JSON with rawBody, or else as bytes',
      [
        express.json({ verify: (request: any, _response, bytes) => (request.rawBody = bytes) }),
        express.raw({ type: '*/*' }),
      ],
    ],
  ])('behind a host that has read the body %s', (form, parsers) => {
    const api = useApp(adapter, { controllers, guardia });
    const host = express().use(parsers, (request, response) =>
      api.app.getHttpServer().emit('request', request, response),
    );
    const send: Send = (path, headers, body) =>
      supertest(host)
        .post(path)
        .set(headers as any)
        .serialize((each) => each)
        .send(body);

    readsBodies(send);

    if (form !== 'as bytes') return;
    it('leaves the bytes to a route that asks for a Buffer', async () => {
      expect((await send('/webhook', { 'content-type': VENDOR }, '{}')).body.data).toEqual({
        isBuffer: true,
      });
    });
  });

  describe('behind a host that has parsed forms and text', () => {
    const api = useApp(adapter, { controllers, guardia });
    const host = express().use(express.urlencoded(), express.text(), (request, response) =>
      api.app.getHttpServer().emit('request', request, response),
    );

    it.each([
      [FORM, { stock: '5' }],
      ['text/plain', 'stock=5'],
    ])('takes its %s, and tells a retry from another payload', async (type, body) => {
      const key = randomUUID();
      const pay = (text: string) =>
        supertest(host).post('/pay').type(type).set('idempotency-key', key).send(text);
      await pay('stock=5').expect(201, { data: { run: 1, body } });
      await pay('stock=5').expect(201, { data: { run: 1, body } });
      await pay('stock=6').expect(409);
    });
  });

  describe('behind serverless-http', () => {
    const api = useApp(adapter, { controllers, guardia });

    const send: Send = async (path, headers, body = '') => {
      const handler = serverless(((request, response) =>
        api.app.getHttpServer().emit('request', request, response)) as any);
      const event = {
        httpMethod: 'POST',
        path,
        headers,
        body: Buffer.from(body).toString('base64'),
        isBase64Encoded: true,
        requestContext: { identity: { sourceIp: '127.0.0.1' } },
      };
      const response: any = await handler(event, {});
      const text = Buffer.from(response.body, response.isBase64Encoded ? 'base64' : 'utf8').toString();
      return { status: response.statusCode, body: JSON.parse(text) };
    };

    readsBodies(send);

    it('reads a form', async () => {
      expect((await send('/items', { 'content-type': FORM }, 'stock=5')).body.data).toEqual({
        body: { stock: '5' },
      });
    });

    it('tells a retry from another payload when no parser reads the body', async () => {
      const headers = { 'content-type': 'image/png', 'idempotency-key': randomUUID() };
      const statuses = [];
      for (const text of ['a', 'a', 'b']) statuses.push((await send('/unread', headers, text)).status);
      expect([statuses, runs]).toEqual([[201, 201, 409], 1]);
    });
  });
});

describe("over Fastify's HTTP/2", () => {
  let app: any, session: ReturnType<typeof connect>;
  beforeAll(async () => {
    app = await NestFactory.create(AppModule, new FastifyAdapter({ http2: true } as any), { logger: false });
    await app.listen(0, '127.0.0.1');
    session = connect(await app.getUrl());
  });
  afterAll(() => (session.destroy(), app.close()));

  // Node's client sends no Content-Length.
  const send: Send = async (path, headers, body) => {
    const request = session.request({ ':method': 'POST', ':path': path, ...headers });
    let status = 0;
    request.on('response', (received) => (status = Number(received[':status'])));
    const text = Buffer.concat(await request.end(body as string).toArray()).toString();
    return { status, body: JSON.parse(text) };
  };

  readsBodies(send);

  it('tells one form from another under a key', async () => {
    const headers = { 'content-type': FORM, 'idempotency-key': randomUUID() };
    const statuses = [];
    for (const form of ['a=1', 'a=1', 'a=2']) statuses.push((await send('/pay', headers, form)).status);
    expect([statuses, runs]).toEqual([[201, 201, 409], 1]);
  });

  it('refuses a type that no parser takes', async () => {
    expect((await send('/items', { 'content-type': 'image/png' }, 'a')).status).toBe(415);
  });
});

// Fastify takes no routes once it listens.
it.each(['express', 'node'] as const)(
  'serves a route that is added later, outside the prefix, on %s',
  (adapter) =>
    withApp(
      adapter,
      { controllers, configure: (app) => app.setGlobalPrefix('api') },
      async ({ app, http }) => {
        expectError(await http.get('/metrics'), 'ERR404_NOT_FOUND', 'ROUTE_NOT_FOUND');
        app.getHttpAdapter().get('/metrics', (_request, response: any) => response.send('up'));
        app.getHttpAdapter().get('/broken', () => Promise.reject(new Error('secret')));
        expect((await http.get('/metrics').expect(200, 'up')).headers['x-grd-trace-id']).toMatch(UUID_V7);
        expectError(await http.get('/broken'), 'ERR500_INTERNAL_ERROR', 'INTERNAL_ERROR');
        expectError(await http.get('/other'), 'ERR404_NOT_FOUND', 'ROUTE_NOT_FOUND');
      },
    ),
);

it("keeps an app's own parser for all other types, on Fastify", () => {
  const parse = (_request, text: string, done) => done(null, { text });
  const configure = (app: any) =>
    app.getHttpAdapter().getInstance().addContentTypeParser('*', { parseAs: 'string' }, parse);
  return withApp('fastify', { controllers, configure }, ({ http }) =>
    http
      .post('/items')
      .type('text/csv')
      .send('a,b')
      .expect(201, { data: { body: { text: 'a,b' } } }),
  );
});

it('fails at startup on an unknown adapter', () => {
  const adapter = Object.assign(new ExpressAdapter(), { getType: () => 'koa' });
  return expect(
    NestFactory.create(AppModule, adapter, { logger: false, abortOnError: false }),
  ).rejects.toThrow(/"koa" is not supported.*NodeAdapter/);
});
