import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:http2';
import { resolve } from 'node:path';
import { Readable } from 'node:stream';
import { finished, pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import fastifyCompress from '@fastify/compress';
import {
  Catch,
  Controller,
  HttpException,
  Module,
  Post,
  Res,
  StreamableFile,
  UseFilters,
  UseGuards,
  UseInterceptors,
  type ArgumentsHost,
  type NestInterceptor,
} from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import compression from 'compression';
import { GuardiaModule, Idempotent, NoEnvelope, type GuardiaOptions } from 'nestjs-guardia';
import { TypeOrmStore } from 'nestjs-guardia/typeorm';
import { catchError, of, retry, tap, timeout } from 'rxjs';
import { ADAPTERS, startApp, type Adapter, type AppSetup } from '../support/app.js';
import { eventually, Stop } from '../support/waiting.js';
import { describeBank, type Bank } from './support/bank.js';

type Handler = (response: any) => unknown;

interface Setup extends AppSetup {
  guardia?: GuardiaOptions;
  interceptor?: NestInterceptor['intercept'];
  decorators?: MethodDecorator[];
}

const PAID = '{"paid":true}';
const JSON_TYPE = { 'Content-Type': 'application/json' };
const FILE = resolve('LICENSE');
const BROKEN = { status: 'broken' };

const rawOf = (response: any) => response.raw ?? response;
const responseOf = (context: ArgumentsHost) => context.switchToHttp().getResponse();

function answer(response: any, status = 201, text = PAID) {
  if (response.raw) response.code(status).type('application/json').send(text);
  else response.writeHead(status, JSON_TYPE).end(text);
}

async function* slowly(...chunks: string[]) {
  for (const chunk of chunks) yield await sleep(10, chunk);
}

const failing = () =>
  new Readable({
    read() {
      this.destroy(new Error('The receipt service is down.'));
    },
  });

@Catch()
class SlowFilter {
  constructor(private readonly wait: () => Promise<unknown> = () => sleep(5)) {}

  async catch(_error: unknown, host: ArgumentsHost) {
    await this.wait();
    if (!rawOf(responseOf(host)).headersSent) answer(responseOf(host), 500, 'own');
  }
}

/** A route that writes one row, and then runs `handler`. */
async function serve(bank: Bank, adapter: Adapter, handler: Handler, setup: Setup = {}) {
  const { interceptor, decorators = [], ...app } = setup;

  @Controller()
  class PayController {
    @Post()
    @Idempotent({ transactional: true, required: false })
    @UseInterceptors(...(interceptor ? [{ intercept: interceptor }] : []))
    async pay(@Res({ passthrough: true }) response: unknown) {
      await bank.rows.insert({ tag: 'payment' });
      return handler(response);
    }
  }
  const { prototype } = PayController;
  for (const decorate of decorators)
    decorate(prototype, 'pay', Object.getOwnPropertyDescriptor(prototype, 'pay')!);
  const guardia = { store: new TypeOrmStore(bank.db), ...app.guardia };
  const api = await startApp(adapter, { controllers: [PayController], ...app, guardia });
  bank.later(() => api.close());

  const post = async (key?: string): Promise<any> => {
    const headers = key ? { 'Idempotency-Key': key } : undefined;
    const response = await fetch(api.url, { method: 'POST', headers, redirect: 'manual' }).catch(() => {});
    if (!response) return BROKEN;
    return { status: response.status, text: await response.text(), ...Object.fromEntries(response.headers) };
  };
  const key = randomUUID();
  return { keyed: () => post(key), keyless: () => post(), logs: () => api.logs.join('\n') };
}

function expectReplay(again: any, first: any) {
  const repeated = ({ status, text, location, 'content-type': type }: any) => ({
    status,
    text,
    location,
    type,
  });
  expect(repeated(again)).toEqual(repeated(first));
  expect([first['idempotent-replayed'], again['idempotent-replayed']]).toEqual([undefined, 'true']);
}

function expectFailure(response: any) {
  expect(response.status).toBe(500);
  expect(JSON.parse(response.text).errors).toHaveLength(1);
  expect(response['content-type']).toContain('guardia');
  expect(response.location).toBeUndefined();
}

interface Way {
  handler?: Handler;
  setup?: Setup;
  status?: number;
  text?: string;
}

const NODE_WAYS: Record<string, Way> = {
  end: { handler: (response) => void rawOf(response).end(PAID) },
  'end, returned': { handler: (response) => rawOf(response).end(Buffer.from(PAID)) },
  'writeHead, write and end': {
    status: 202,
    handler(response) {
      rawOf(response)
        .writeHead(202, 'Taken', ['Location', '/1', 'Content-Type', 'text/csv'])
        .write('7b22', 'hex');
      rawOf(response).end(PAID.slice(2));
    },
  },
  'flushHeaders, and then a value': {
    text: `{"data":${PAID}}`,
    handler: (response) => (rawOf(response).flushHeaders(), sleep(20, { paid: true })),
  },
  'writeHead, and then a value': {
    status: 202,
    text: `{"data":${PAID}}`,
    handler: (response) => (
      rawOf(response).writeHead(202, { 'Transfer-Encoding': 'chunked' }),
      { paid: true }
    ),
  },
  'write, with no envelope and no end': {
    handler: (response) => void rawOf(response).write(PAID),
    setup: { decorators: [NoEnvelope()] },
  },
  'callbacks that are awaited': {
    async handler(response) {
      await new Promise((done) => rawOf(response).write(PAID, done));
      await new Promise((done) => rawOf(response).end(done));
    },
  },
  'an awaited finish event': { handler: (response) => once(rawOf(response).end(PAID), 'finish') },
  'an end that is awaited later': {
    async handler(response) {
      rawOf(response).end(PAID);
      await sleep(20);
      await finished(rawOf(response));
    },
  },
  'an awaited pipeline': { handler: (response) => pipeline(slowly('{"paid"', ':true}'), rawOf(response)) },
  'a pipe that is not awaited': {
    handler: (response) => void Readable.from(slowly('{"paid"', ':true}')).pipe(rawOf(response)),
  },
  'an interceptor, after the handler': {
    setup: { interceptor: (context, next) => next.handle().pipe(tap(() => answer(responseOf(context)))) },
  },
  'an interceptor, before the handler': {
    setup: { interceptor: (context, next) => (answer(responseOf(context)), next.handle()) },
  },
};

const slowHook = (app: any) =>
  app
    .getHttpAdapter()
    .getInstance()
    .addHook('onSend', (_request: unknown, _reply: unknown, payload: unknown) => sleep(30, payload));

const WAYS: Record<Adapter, Record<string, Way>> = {
  node: NODE_WAYS,
  express: {
    ...NODE_WAYS,
    json: { handler: (response) => void response.status(201).json({ paid: true }) },
    'send, returned': { handler: (response) => response.send(PAID) },
    sendStatus: { status: 204, text: '', handler: (response) => void response.sendStatus(204) },
    redirect: {
      status: 303,
      text: 'See Other. Redirecting to /1',
      handler: (response) => response.redirect(303, '/1'),
    },
    download: { text: readFileSync(FILE, 'utf8'), handler: (response) => void response.download(FILE) },
    'an awaited sendFile': {
      text: readFileSync(FILE, 'utf8'),
      handler: (response) => new Promise((done) => response.sendFile(FILE, done)),
    },
    'json, compressed': {
      handler: (response) => void response.json({ paid: true }),
      setup: { configure: (app) => app.use(compression({ threshold: 0 })) },
    },
  },
  fastify: {
    ...NODE_WAYS,
    send: { handler: (reply) => void reply.send({ paid: true }) },
    'send, returned': { handler: (reply) => reply.send({ paid: true }) },
    'send, with a slow hook': {
      handler: (reply) => void reply.send({ paid: true }),
      setup: { configure: slowHook },
    },
    'send, returned, with a slow hook': {
      handler: (reply) => reply.send({ paid: true }),
      setup: { configure: slowHook },
    },
    'send of a stream': { handler: (reply) => void reply.send(Readable.from(slowly('{"paid"', ':true}'))) },
    'send, compressed': {
      handler: (reply) => void reply.send({ paid: true }),
      setup: { configure: (app) => app.register(fastifyCompress, { threshold: 0 }) },
    },
    redirect: { status: 303, text: '', handler: (reply) => void reply.redirect('/1', 303) },
    hijack: {
      handler(reply) {
        reply.hijack();
        setTimeout(() => reply.raw.end(PAID), 30);
      },
    },
  },
};

describeBank(
  'a response that the app writes itself',
  (bank) => {
    /** PostgreSQL runs the statement during each commit of a payment. */
    async function duringCommit(statement: string) {
      await bank.outside.query(`
        CREATE FUNCTION at_commit() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${statement}; RETURN NULL; END $$;
        CREATE CONSTRAINT TRIGGER at_commit AFTER INSERT ON bank_rows INITIALLY DEFERRED
          FOR EACH ROW EXECUTE FUNCTION at_commit()`);
      const stop = () => bank.outside.query('DROP FUNCTION IF EXISTS at_commit CASCADE');
      bank.later(stop);
      return stop;
    }

    it('follows the commit over HTTP/2', async () => {
      @Controller()
      class PayController {
        @Post()
        @Idempotent({ transactional: true, required: false })
        async pay(@Res({ passthrough: true }) { raw }: any) {
          raw.flushHeaders();
          await bank.rows.insert({ tag: 'payment' });
          await pipeline([PAID], raw);
        }
      }
      const guardia = GuardiaModule.forRoot({ store: new TypeOrmStore(bank.db) });
      @Module({ imports: [guardia], controllers: [PayController] })
      class AppModule {}

      const app = await NestFactory.create(AppModule, new FastifyAdapter({ http2: true }), { logger: false });
      await app.listen(0, '127.0.0.1');
      bank.later(() => app.close());
      const session = connect(await app.getUrl());
      bank.later(() => session.destroy());
      const post = async () => {
        const stream = session.request({ ':method': 'POST' }, { endStream: true });
        const [headers] = await once(stream, 'response');
        return [headers[':status'], (await stream.toArray()).join(''), await bank.tags()];
      };
      const allowCommits = await duringCommit('RAISE check_violation');
      expect(await post()).toEqual([500, expect.stringContaining('errors'), []]);
      await allowCommits();
      expect(await post()).toEqual([201, PAID, ['payment']]);
    });

    describe.each(ADAPTERS)('on %s', (adapter) => {
      it.each(Object.entries(WAYS[adapter]))('follows the commit: %s', async (_name, way) => {
        const { handler = () => undefined, setup, status = 201, text = PAID } = way;
        const api = await serve(bank, adapter, handler, setup);
        const allowCommits = await duringCommit("RAISE check_violation USING MESSAGE = 'Not today.'");
        expectFailure(await api.keyed());
        expectFailure(await api.keyless());
        expect(await bank.tags()).toEqual([]);

        await allowCommits();
        const logged = api.logs();
        const first = await api.keyed();
        expect([first.status, first.text, await bank.tags()]).toEqual([status, text, ['payment']]);
        expect(first['idempotency-key']).toBeDefined();
        expectReplay(await api.keyed(), first);
        expect(await api.keyless()).toMatchObject({ status, text });
        expect(await bank.tags()).toEqual(['payment', 'payment']);
        expect(api.logs().slice(logged.length)).not.toContain('error:');
      });

      it("leaves a failed commit to the app's own filter", async () => {
        const handler: Handler = (response) => void rawOf(response.hijack?.() ?? response).end(PAID);
        const api = await serve(bank, adapter, handler, { decorators: [UseFilters(new SlowFilter())] });
        await duringCommit('RAISE check_violation');
        expect(await api.keyed()).toMatchObject({ status: 500, text: 'own' });
      });

      it('does not replace the stored response during the commit', async () => {
        const api = await serve(bank, adapter, (response) => {
          setTimeout(
            () => rawOf(response).writeHead(202, { Location: '/late', 'X-Late': 'yes' }).end('late'),
            60,
          );
          return { paid: true };
        });
        await duringCommit('PERFORM pg_sleep(0.3)');
        const first = await api.keyed();
        expect([first.status, first.text, first['x-late']]).toEqual([201, `{"data":${PAID}}`, undefined]);
        expectReplay(await api.keyed(), first);
        expect(api.logs()).toContain('was answered twice');
      });

      it('breaks the connection if it is an error that comes during the commit', async () => {
        const handler: Handler = (response) => void setTimeout(() => answer(response, 503), 60);
        const api = await serve(bank, adapter, handler, { decorators: [NoEnvelope()] });
        await duringCommit('PERFORM pg_sleep(0.3)');
        expect([await api.keyed(), await bank.tags()]).toEqual([BROKEN, ['payment']]);
        expect((await api.keyed()).status).toBe(201);
      });
    });
  },
  ['postgres'],
);

describeBank('a transactional route', (bank) => {
  describe.each(['express', 'fastify'] as const)('on %s', (adapter) => {
    const start = (handler: Handler, setup?: Setup) => serve(bank, adapter, handler, setup);

    it('sends nothing while the handler runs, and commits what it writes after its answer', async () => {
      const stop = new Stop();
      let seen: unknown;
      const api = await start(async (response) => {
        answer(response);
        const { headersSent, writableEnded, socket } = rawOf(response);
        await stop.wait();
        seen = [headersSent, writableEnded, socket.bytesWritten];
        rawOf(response).setHeader('Location', '/too-late');
        await bank.rows.insert({ tag: 'fee' });
      });
      const sending = api.keyed();
      await stop.reached;
      await sleep(30);
      stop.open();
      const first = await sending;
      expect([first.status, first.location, seen]).toEqual([201, undefined, [true, true, 0]]);
      expect(await bank.tags()).toEqual(['fee', 'payment']);
      expectReplay(await api.keyed(), first);
    });

    it("tells middleware only of the response's real end", async () => {
      const statuses: number[] = [];
      const log = (_request: unknown, response: any, next: () => void) => {
        response.on('finish', () => statuses.push(response.statusCode));
        next();
      };
      const handler: Handler = async (response) => {
        await pipeline([PAID], rawOf(response));
        throw new Error('Late.');
      };
      expectFailure(await (await start(handler, { configure: (app) => app.use(log) })).keyed());
      await eventually(() => expect(statuses).toEqual([500]));
    });

    it.each<[string, Handler]>([
      ['a whole success', answer],
      [
        'half of one',
        (response) => rawOf(response).writeHead(200, { 'Transfer-Encoding': 'chunked' }).write('a'),
      ],
      [
        'a slow success',
        (response) => (response.raw ? response.send(Readable.from(slowly('a'))) : response.download(FILE)),
      ],
      ['a pipe', (response) => Readable.from(slowly('a', 'b')).pipe(rawOf(response))],
    ])('sends the error of a handler that throws after %s', async (_name, begin) => {
      const setup = { decorators: [UseFilters(new SlowFilter(() => sleep(30)))] };
      const handler: Handler = (response) => {
        begin(response);
        throw new Error('Late.');
      };
      expectFailure(await (await start(handler)).keyed());
      expect(await (await start(handler, setup)).keyless()).toMatchObject({ status: 500, text: 'own' });
      expect(await bank.tags()).toEqual([]);
    });

    it('sends the answer of the attempt that commits, when an interceptor retries', async () => {
      let runs = 0;
      const handler: Handler = (response) => {
        if (++runs === 2) return { runs };
        answer(response, 202, 'first');
        throw new Error('Once.');
      };
      const api = await start(handler, { interceptor: (_context, next) => next.handle().pipe(retry(1)) });
      expect(await api.keyed()).toMatchObject({ status: 201, text: '{"data":{"runs":2}}' });
      expect(await bank.tags()).toEqual(['payment']);
    });

    it('rolls back, and replays, a business error that the handler writes', async () => {
      const api = await start((response) => answer(response, 422, '{"no":1}'));
      const first = await api.keyed();
      expect(first).toMatchObject({ status: 422, text: '{"no":1}' });
      expectReplay(await api.keyed(), first);
      expect([(await api.keyless()).status, await bank.tags()]).toEqual([422, []]);
    });

    it.each([400, 500])('rolls back, and frees the key, if the handler writes a %i', async (status) => {
      let runs = 0;
      const api = await start((response) => {
        if (++runs > 1) return;
        answer(response, status, 'no');
        rawOf(response).statusCode = 201;
      });
      expect([await api.keyed(), await bank.tags()]).toMatchObject([{ status, text: 'no' }, []]);
      expect([(await api.keyed()).status, await bank.tags()]).toEqual([201, ['payment']]);
    });

    it.each<[string, () => unknown]>([
      ['returns', () => ({ paid: true })],
      ['throws another', () => Promise.reject(new HttpException('No.', 422))],
    ])('sends an error at once, and keeps nothing, if the handler goes on and %s', async (_name, end) => {
      const stop = new Stop();
      let runs = 0;
      const api = await start((response) => {
        if (++runs > 1) return;
        answer(response, 504, 'timeout');
        return stop.wait().then(end);
      });
      expect(await api.keyed()).toMatchObject({ status: 504, text: 'timeout' });
      stop.open();
      const again = await eventually(() => api.keyed().then((each) => each.status !== 409 && each));
      expect([again.status, runs, await bank.tags()]).toEqual([201, 2, ['payment']]);
    });

    it.each(['the handler', 'an interceptor'])(
      'sends the error that %s writes before it throws',
      async (who) => {
        let runs = 0;
        const refuse = (response: unknown) => {
          if (++runs > 1) return;
          answer(response, 403, 'no');
          throw new HttpException('Roll back.', 422);
        };
        const interceptor: Setup['interceptor'] = (context, next) =>
          next.handle().pipe(tap(() => refuse(responseOf(context))));
        const api = await (who === 'the handler' ? start(refuse) : start(() => undefined, { interceptor }));
        expect([await api.keyed(), await bank.tags()]).toMatchObject([{ status: 403, text: 'no' }, []]);
        const again = await eventually(() => api.keyed().then((each) => each.status !== 409 && each));
        expect([again.status, await bank.tags()]).toEqual([201, ['payment']]);
      },
    );

    it('rolls back if the handler returns a Response with an error status', async () => {
      const api = await start(() => new Response('no', { status: 502 }));
      expect([(await api.keyed()).status, await bank.tags()]).toEqual([502, []]);
    });

    it('rolls back if the handler follows its success with an error status', async () => {
      const api = await start((response) => {
        answer(response);
        response.status(500).send('no');
      });
      expectFailure(await api.keyed());
      expect(await bank.tags()).toEqual([]);
    });

    it('refuses the success of an interceptor that does not wait for the handler', async () => {
      const interceptor: Setup['interceptor'] = (context, next) =>
        next.handle().pipe(
          timeout(100),
          catchError(() => of(answer(responseOf(context), 202))),
        );
      const api = await start(() => sleep(250), { interceptor });
      expectFailure(await api.keyed());
      await eventually(() => api.logs().includes('was rolled back'));
      expect(await bank.tags()).toEqual([]);
    });

    it('sends no success of a handler that has timed out, while a filter is still at work', async () => {
      const [handler, filter] = [new Stop(), new Stop()];
      const api = await start((response) => handler.wait().then(() => answer(response)), {
        interceptor: (_context, next) => next.handle().pipe(timeout(200)),
        decorators: [UseFilters(new SlowFilter(() => filter.wait()))],
      });
      const sending = api.keyed();
      await filter.reached;
      handler.open();
      expect([await sending, await bank.tags()]).toEqual([BROKEN, []]);
      filter.open();
    });

    it('does not run the handler if a guard has sent the headers', async () => {
      const handler = jest.fn();
      const canActivate = (context: ArgumentsHost) => Boolean(rawOf(responseOf(context)).end());
      const api = await start(handler, { decorators: [UseGuards({ canActivate })] });
      await api.keyed();
      await eventually(() => api.logs().includes('sent before the transaction could begin'));
      expect([handler.mock.calls, await bank.tags()]).toEqual([[], []]);
    });

    it('sends a large response of its own once', async () => {
      const text = 'a'.repeat(1024 * 1024 + 1);
      const api = await start((response) => answer(response, 201, text));
      expect((await api.keyed()).text).toHaveLength(text.length);
      expect((await api.keyed()).text).toContain('IDEMPOTENT_RESPONSE_UNAVAILABLE');
      expect(await bank.tags()).toEqual(['payment']);
    });

    describe('breaks the connection after the commit', () => {
      const file = () => new StreamableFile(failing());

      const withOwnHandler = () =>
        file().setErrorHandler((_error, response) => void Object.assign(response, { statusCode: 404 }).end());

      it.each<[string, Handler, Setup]>([
        ['if a stream fails', file, {}],
        ["if that goes to the app's filter", file, { decorators: [UseFilters(new SlowFilter())] }],
        ["if that goes to Nest's filter", file, { guardia: { exceptionFilter: false } }],
        ["if that goes to the file's error handler", withOwnHandler, {}],
      ])('%s', async (_name, handler, setup) => {
        const api = await start(handler, setup);
        expect([await api.keyed(), await bank.tags()]).toEqual([BROKEN, ['payment']]);
        expect([await api.keyless(), await bank.tags()]).toEqual([BROKEN, ['payment', 'payment']]);
      });

      it('and logs the cause', async () => {
        const api = await start(file);
        await api.keyed();
        expect(api.logs()).toMatch(/failed after its commit.*The receipt service is down/);
        expect((await api.keyed()).text).toContain('IDEMPOTENT_RESPONSE_UNAVAILABLE');
      });

      it('if the sending fails, also that of a replay', async () => {
        let failures = 2;
        const fail = (status: number) => {
          if (status < 400 && failures-- > 0) throw new Error('The signer is down.');
        };
        const sign = (_request: unknown, response: any, next: () => void) => {
          const end = response.end.bind(response);
          response.end = (body: unknown) => (fail(response.statusCode), end(body));
          next();
        };
        const configure = (app: any) =>
          adapter === 'express'
            ? app.use(sign)
            : app
                .getHttpAdapter()
                .getInstance()
                .addHook('onSend', async (_request: unknown, reply: any) => fail(reply.statusCode));
        const api = await start(() => ({ paid: true }), { configure });
        expect([await api.keyed(), await api.keyed()]).toEqual([BROKEN, BROKEN]);
        expect(await api.keyed()).toMatchObject({ status: 201, 'idempotent-replayed': 'true' });
        expect(await bank.tags()).toEqual(['payment']);
      });

      it('if the adapter cannot serialize the value', async () => {
        const api = await start(() => ({ amount: 1n }), { decorators: [NoEnvelope()] });
        expect([await api.keyless(), await bank.tags()]).toEqual([BROKEN, ['payment']]);
      });
    });
  });
});

describeBank(
  'a response that is begun and never ended',
  (bank) => {
    it('is a 500, and is rolled back', async () => {
      const source = new Readable({ read() {} });
      const api = await serve(bank, 'express', (response) => void source.pipe(response).write('a'));
      expectFailure(await api.keyed());
      expect(await bank.tags()).toEqual([]);
      expect(api.logs()).toContain('began a response and did not end it');
      await eventually(() => source.destroyed);
    });
  },
  ['postgres'],
);

describeBank('idempotency.isolationLevel', (bank, kind) => {
  /** Only a transaction at READ COMMITTED sees a row that is committed after its first read. */
  async function seesNewRows() {
    await bank.rows.insert({ tag: 'payment' });
    const before = await bank.rows.count();
    await bank.outside.query("INSERT INTO bank_rows (tag) VALUES ('other')");
    return (await bank.rows.count()) > before;
  }
  const [usual, other] =
    kind === 'postgres'
      ? (['READ COMMITTED', 'REPEATABLE READ'] as const)
      : (['REPEATABLE READ', 'READ COMMITTED'] as const);
  const guardia = { idempotency: { isolationLevel: other } };

  it('applies to a transactional route that sets none', async () => {
    const api = await bank.serve(seesNewRows, { guardia });
    expect((await api.pay()).body.data).toBe(other === 'READ COMMITTED');
  });

  it("gives way to the route's own", async () => {
    const api = await bank.serve(seesNewRows, {
      guardia,
      idempotent: { transactional: true, isolationLevel: usual },
    });
    expect((await api.pay()).body.data).toBe(usual === 'READ COMMITTED');
  });

  it('leaves a route with a lease alone', async () => {
    expect((await bank.run(() => undefined, { guardia, idempotent: {} })).status).toBe(201);
  });
});
