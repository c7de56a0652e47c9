import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import fastifyCompress from '@fastify/compress';
import { Controller, Post, Res, UseInterceptors } from '@nestjs/common';
import compression from 'compression';
import { Idempotent, NoEnvelope } from 'nestjs-guardia';
import { TypeOrmStore } from 'nestjs-guardia/typeorm';
import { startApp, type Adapter, type AppSetup } from '../support/app.js';
import { eventually, Stop } from '../support/waiting.js';
import { describeBank, ignore } from './support/bank.js';

type Handler = (response: any) => unknown;
type Middleware = (request: any, response: any, next: () => void) => unknown;

interface Setup extends AppSetup {
  adapter?: Adapter;
  middleware?: Middleware;
  /** Runs in an interceptor, before the handler. */
  intercept?: Middleware;
  hasEnvelope?: boolean;
}

const BODY = { receipt: 'a'.repeat(2000) };
const TEXT = JSON.stringify(BODY);
const CONFLICT = "DO $$ BEGIN RAISE serialization_failure USING MESSAGE = 'Try again.'; END $$";

const rawOf = (response: any) => response.raw ?? response;
const answer = (response: any, status = 201) => void response.status(status).send(BODY);

/** Ends the response after `work`, as a session store does. */
const endAfter =
  (work: () => Promise<unknown>): Middleware =>
  (_request, response, next) => {
    const end = response.end.bind(response);
    response.end = (...args: unknown[]) => (void work().then(() => end(...args)), response);
    next();
  };

describeBank(
  'a response that the app writes itself',
  (bank) => {
    /** A route that writes one row, and then runs `handler`. All requests have one key. */
    async function serve(handler: Handler, setup: Setup = {}) {
      const { adapter = 'express', middleware, intercept, hasEnvelope = true, ...app } = setup;

      @Controller()
      class PayController {
        @Post()
        @Idempotent({ transactional: true })
        @UseInterceptors({
          intercept(context, next) {
            const http = context.switchToHttp();
            intercept?.(http.getRequest(), http.getResponse(), ignore);
            return next.handle();
          },
        })
        @(hasEnvelope ? ignore : NoEnvelope())
        async pay(@Res({ passthrough: true }) response: unknown) {
          await bank.rows.insert({ tag: 'payment' });
          return handler(response);
        }
      }
      const api = await startApp(adapter, {
        controllers: [PayController],
        guardia: { store: new TypeOrmStore(bank.db) },
        configure: (nest) => middleware && nest.use(middleware),
        ...app,
      });
      bank.later(() => api.close());
      const key = randomUUID();
      const post = async (encoding = 'gzip'): Promise<any> => {
        const headers = { 'Idempotency-Key': key, 'Accept-Encoding': encoding };
        const response = await fetch(api.url, { method: 'POST', headers, signal: AbortSignal.timeout(3000) });
        return {
          status: response.status,
          text: await response.text(),
          ...Object.fromEntries(response.headers),
        };
      };
      const retry = () => eventually(() => post().then((each) => each.status !== 409 && each));
      return { post, retry };
    }

    describe.each(['express', 'fastify'] as const)('on %s', (adapter) => {
      it('does not look like a hang-up to a close listener', async () => {
        const handler: Handler = async (response) => {
          const closed = once(rawOf(response), 'close');
          answer(response);
          await closed;
          if (rawOf(response).writableFinished) await bank.rows.insert({ tag: 'fee' });
        };
        const api = await serve(handler, { adapter });
        expect([(await api.post()).status, await bank.tags()]).toEqual([201, ['fee', 'payment']]);
      });

      it.each([201, 402])("passes an interceptor's wrappers once, with the status %i", async (status) => {
        const calls: string[] = [];
        const intercept: Middleware = (_request, response) => {
          for (const name of ['writeHead', 'end']) {
            const method = rawOf(response)[name].bind(rawOf(response));
            rawOf(response)[name] = (...args: unknown[]) => (calls.push(name), method(...args));
          }
        };
        const api = await serve((response) => (answer(response, status), sleep(20)), { adapter, intercept });
        expect(await api.post()).toMatchObject({ status, text: TEXT });
        expect(calls.sort()).toEqual(['end', 'writeHead']);
        await api.retry();
        calls.length = 0;
        expect([await api.post(), calls]).toMatchObject([{ status, text: TEXT }, []]);
      });

      it.each<[string, Handler]>([
        ['waits', () => sleep(30)],
        ['waits for the end', (response) => once(rawOf(response), 'finish')],
        ['runs another statement', () => bank.rows.count()],
        ['throws', () => Promise.reject(new Error('Roll back.'))],
      ])('becomes 503 if it is an error after a conflict, and the handler %s', async (_name, goOn) => {
        let runs = 0;
        const handler: Handler = async (response) => {
          if (++runs > 1) return;
          await bank.db.transaction((manager) => manager.query(CONFLICT)).catch(ignore);
          answer(response, 409);
          await goOn(response);
        };
        const api = await serve(handler, { adapter });
        expect([await api.post(), await bank.tags()]).toMatchObject([
          { status: 503, 'retry-after': '1' },
          [],
        ]);
        expect([(await api.post()).status, await bank.tags()]).toEqual([201, ['payment']]);
      });

      it('leaves its cookies on the error that takes its place', async () => {
        const handler: Handler = (response) => {
          answer(response.header('Set-Cookie', 'seen=1'));
          throw new Error('Late.');
        };
        const api = await serve(handler, { adapter });
        expect(await api.post()).toMatchObject({ status: 500, 'set-cookie': 'seen=1' });
      });
    });

    describe('with compression() in an interceptor', () => {
      const intercept = compression();

      it.each<[string, Handler]>([
        ['at once', answer],
        ['later', (response) => (answer(response), sleep(30))],
      ])('is sent and replayed if the handler returns %s', async (_name, handler) => {
        const api = await serve(handler, { intercept });
        expect(await api.post()).toMatchObject({ status: 201, text: TEXT, 'content-encoding': 'gzip' });
        const plain = await api.post('identity');
        expect([plain.text, plain['content-encoding']]).toEqual([TEXT, undefined]);
        expect(await bank.tags()).toEqual(['payment']);
      });

      it('gives way to a later error', async () => {
        const handler: Handler = (response) => (answer(response), Promise.reject(new Error('Late.')));
        const { status, text } = await (await serve(handler, { intercept })).post();
        expect([status, JSON.parse(text).errors.length, await bank.tags()]).toEqual([500, 1, []]);
      });

      it('may be only the headers of a returned value', async () => {
        const handler: Handler = (response) => (response.type('json').flushHeaders(), BODY);
        const api = await serve(handler, { intercept });
        expect(await api.post()).toMatchObject({ status: 201, text: `{"data":${TEXT}}` });
        expect(await api.post()).toMatchObject({ status: 201, text: `{"data":${TEXT}}` });
      });
    });

    it("is ended through an interceptor's wrapper if the handler leaves that to Nest", async () => {
      const work = jest.fn(() => sleep(5));
      const setup = { intercept: endAfter(work), hasEnvelope: false };
      const api = await serve((response) => void response.write(TEXT), setup);
      expect([(await api.post()).text, work.mock.calls.length]).toEqual([TEXT, 1]);
    });

    it('is replayed by Fastify in an encoding that the client accepts', async () => {
      const api = await serve(answer, {
        adapter: 'fastify',
        configure: (app: any) => app.register(fastifyCompress),
      });
      for (const encoding of ['br', 'gzip', 'deflate']) {
        await bank.outside.query('DELETE FROM guardia_records');
        expect(await api.post(encoding)).toMatchObject({ text: TEXT, 'content-encoding': encoding });
        expect(await api.post(encoding)).toMatchObject({ text: TEXT, 'content-encoding': encoding });
        const plain = await api.post('identity');
        expect([plain.text, plain['content-encoding'], plain['idempotent-replayed']]).toEqual([
          TEXT,
          undefined,
          'true',
        ]);
      }
    });

    describe('and that is an error which leaves early', () => {
      it('is stored as it was written, not as middleware has compressed it', async () => {
        const api = await serve((response) => (answer(response, 402), sleep(30)), {
          middleware: compression(),
        });
        expect(await api.post()).toMatchObject({ status: 402, text: TEXT });
        expect(await api.retry()).toMatchObject({ status: 402, text: TEXT, 'idempotent-replayed': 'true' });
      });

      it.each<[string, Middleware]>([
        ['compresses it', compression()],
        ['ends it later', endAfter(() => sleep(100))],
      ])('arrives whole if the handler throws and middleware %s', async (_name, middleware) => {
        const handler: Handler = (response) => (
          answer(response, 402),
          Promise.reject(new Error('Roll back.'))
        );
        const api = await serve(handler, { middleware });
        expect([await api.post(), await bank.tags()]).toMatchObject([{ status: 402, text: TEXT }, []]);
      });

      it('does not turn into a success while middleware has it', async () => {
        const stop = new Stop();
        const handler: Handler = async (response) => {
          answer(response, 504);
          await stop.reached;
          answer(response);
          stop.open();
        };
        const api = await serve(handler, { middleware: endAfter(() => stop.wait()) });
        await expect(api.post()).rejects.toThrow('fetch failed');
        expect(await bank.tags()).toEqual([]);
      });

      it.each<[string, () => unknown]>([
        ['goes on', () => sleep(50)],
        ['throws', () => Promise.reject(new Error('Roll back.'))],
      ])('keeps the writes of middleware if the handler %s', async (_name, goOn) => {
        const middleware = endAfter(() => bank.rows.insert({ tag: 'session' }));
        const api = await serve((response) => (answer(response, 402), goOn()), { middleware });
        expect([(await api.post()).status, await bank.tags()]).toEqual([402, ['session']]);
      });
    });
  },
  ['postgres'],
);
