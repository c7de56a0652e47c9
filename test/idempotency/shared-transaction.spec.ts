import { randomUUID } from 'node:crypto';
import { request } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { ClsPluginTransactional, Transactional, TransactionHost } from '@nestjs-cls/transactional';
import { TransactionalAdapterTypeOrm } from '@nestjs-cls/transactional-adapter-typeorm';
import {
  Body,
  Controller,
  HttpException,
  Injectable,
  Module,
  Post,
  UseInterceptors,
  type NestInterceptor,
} from '@nestjs/common';
import { ClsModule } from 'nestjs-cls';
import { Idempotent } from 'nestjs-guardia';
import { outsideTransaction } from 'nestjs-guardia/typeorm';
import { catchError, mergeMap, of, retry, timeout } from 'rxjs';
import { DataSource } from 'typeorm';
import { afterCommit } from '#core';
import { ADAPTERS, startApp, type TestApp } from '../support/app.js';
import { createDatabase, SERVER_DATABASES, type ScratchDatabase } from '../support/databases.js';
import { expectError } from '../support/expect-error.js';
import { describeWith } from '../support/servers.js';
import { eventually, Stop } from '../support/waiting.js';
import { connect, Note, type Instance } from './support/notes.js';
import { expectConflict, expectInProgress, expectReplay, underOneKey } from './support/requests.js';

const POOL_SIZE = 3;

let runs: number;
/** What the handler does after its write. */
let then: (dataSource: DataSource) => unknown;
let intercept: NestInterceptor['intercept'];

@Injectable()
class ClsNotes {
  constructor(private readonly host: TransactionHost<TransactionalAdapterTypeOrm>) {}

  @Transactional()
  inTransaction(text: string) {
    return this.host.tx.insert(Note, { text });
  }

  plain(text: string) {
    return this.host.tx.insert(Note, { text });
  }
}

@Controller('notes')
@Idempotent({ transactional: true })
class NotesController {
  constructor(
    private readonly dataSource: DataSource,
    private readonly clsNotes: ClsNotes,
  ) {}

  @Post()
  @UseInterceptors({ intercept: (context, next) => intercept(context, next) })
  async create(@Body('text') text: string) {
    runs++;
    const note = await this.dataSource.getRepository(Note).save({ text });
    await then(this.dataSource);
    return note;
  }

  @Post('cls')
  async createThroughCls(@Body('text') text: string) {
    await this.clsNotes.inTransaction(text);
    await this.clsNotes.plain(text);
    await then(this.dataSource);
  }

  @Post('leased')
  @Idempotent({ leaseSeconds: 1 })
  async leased() {
    runs++;
    await then(this.dataSource);
  }

  @Post('serializable')
  @Idempotent({ transactional: true, isolationLevel: 'SERIALIZABLE' })
  serializable(@Body('text') text: string) {
    return this.dataSource.transaction('SERIALIZABLE', (manager) => manager.save(Note, { text }));
  }
}

function startInstance(adapter: (typeof ADAPTERS)[number], { dataSource, store }: Instance) {
  @Module({ providers: [{ provide: DataSource, useValue: dataSource }], exports: [DataSource] })
  class DatabaseModule {}

  const plugin = new ClsPluginTransactional({
    imports: [DatabaseModule],
    adapter: new TransactionalAdapterTypeOrm({ dataSourceToken: DataSource }),
  });
  return startApp(adapter, {
    imports: [DatabaseModule, ClsModule.forRoot({ plugins: [plugin] })],
    controllers: [NotesController],
    providers: [ClsNotes],
    guardia: { store },
  });
}

const refuse = (status: number) => () => Promise.reject(new HttpException(`Run ${runs}.`, status));

for (const kind of SERVER_DATABASES) {
  for (const adapter of ADAPTERS) {
    describeWith(kind, `the shared transaction on ${kind} and ${adapter}`, (url) => {
      let database: ScratchDatabase;
      let db: Instance;
      let otherDb: Instance;
      let app: TestApp;
      let other: TestApp;
      let body: { text: string };
      let send: ReturnType<typeof underOneKey>;
      const written = () => otherDb.count(body.text);
      const sendToOther = () => underOneKey(other, '/notes', send.key)(body);
      const stopHandlers = () => {
        const stop = new Stop();
        then = () => stop.wait();
        return stop;
      };
      const cutConnection = async (dataSource: DataSource) => {
        const ownId = kind === 'postgres' ? 'pg_backend_pid()' : 'CONNECTION_ID()';
        const [{ id }] = await dataSource.query(`SELECT ${ownId} AS id`);
        await otherDb.dataSource.query(
          kind === 'postgres' ? `SELECT pg_terminate_backend(${id})` : `KILL ${id}`,
        );
        await sleep(50);
      };

      beforeAll(async () => {
        database = await createDatabase(kind, url);
        otherDb = await connect(database);
        db = await connect(database, { poolSize: POOL_SIZE });
        other = await startInstance(adapter, otherDb);
        // Last, since @Transactional() uses the data source of the app that started last.
        app = await startInstance(adapter, db);
      });
      beforeEach(() => {
        [runs, then, intercept] = [0, () => undefined, (_, next) => next.handle()];
        body = { text: randomUUID() };
        send = underOneKey(app, '/notes');
      });
      afterAll(async () => {
        await Promise.all([app.close(), other.close()]);
        await Promise.all([db.dataSource.destroy(), otherDb.dataSource.destroy()]);
        await database.drop();
      });

      it('shows and sends nothing before the commit, and then replays on any instance', async () => {
        const [stop, events] = [new Stop(), [] as number[]];
        then = () => afterCommit(async () => events.push(await written()));
        const beforeTransactionCommit = () => stop.wait();
        db.dataSource.subscribers.push({ beforeTransactionCommit });
        const pending = send(body);
        await stop.reached;
        db.dataSource.subscribers.pop();
        expect(await Promise.race([pending, sleep(50, 'unanswered')])).toBe('unanswered');
        expect([await written(), events]).toEqual([0, []]);
        expectInProgress(await sendToOther());
        stop.open();
        const first = await pending;
        expect([first.status, await written()]).toEqual([201, 1]);
        expectReplay(await sendToOther(), first);
        expectConflict(await send({ text: 'another' }));
        await eventually(() => expect(events).toEqual([1]));
      });

      it('writes once for 50 requests at once to two instances, and replays 50 at once', async () => {
        const burst = () =>
          Promise.all(Array.from({ length: 50 }, (_, n) => (n % 2 ? send(body) : sendToOther())));
        const answers = await burst();
        const [first, ...more] = answers.filter(
          (each) => each.status === 201 && !each.headers['idempotent-replayed'],
        );
        answers.filter(({ status }) => status !== 201).forEach(expectInProgress);
        for (const again of await burst()) expectReplay(again, first);
        expect([runs, await written(), more]).toEqual([1, 1, []]);
      });

      it('stores a business refusal, with none of the writes or events', async () => {
        const event = jest.fn();
        then = () => afterCommit(event).then(refuse(402));
        const first = await send(body);
        expect(first.status).toBe(402);
        expectReplay(await sendToOther(), first);
        expect([runs, await written(), event.mock.calls]).toEqual([1, 0, []]);
      });

      it('stores a refusal that follows a failed statement', async () => {
        then = (dataSource) => dataSource.query('SELECT * FROM missing').catch(refuse(409));
        const first = await send(body);
        expectReplay(await send(body), first);
      });

      it('rolls back and frees the key on another failure', async () => {
        then = refuse(500);
        expect([(await send(body)).status, await written()]).toEqual([500, 0]);
        then = () => undefined;
        expect([(await sendToOther()).status, await written()]).toEqual([201, 1]);
      });

      it('rolls back and frees the key on a failure after the handler returned', async () => {
        intercept = (_, next) => next.handle().pipe(mergeMap(refuse(500)));
        expect([(await send(body)).status, await written()]).toEqual([500, 0]);
        intercept = (_, next) => next.handle();
        expect([(await send(body)).status, await written()]).toEqual([201, 1]);
      });

      it("keeps no writes of a handler whose failure the app's interceptor hides", async () => {
        then = refuse(500);
        intercept = (_, next) => next.handle().pipe(catchError(() => of({ fallback: true })));
        const first = await send(body);
        expectReplay(await send(body), first);
        expect([first.body.data, await written()]).toEqual([{ fallback: true }, 0]);
      });

      it("gives each try of the app's retrying interceptor its own transaction", async () => {
        then = () => runs < 3 && refuse(503)();
        intercept = (_, next) => next.handle().pipe(retry(2));
        expect([(await send(body)).status, runs, await written()]).toEqual([201, 3, 1]);
      });

      it("lets the app's interceptors see the handler's writes", async () => {
        intercept = (_, next) =>
          next.handle().pipe(mergeMap(async () => ({ seen: await db.count(body.text) })));
        expect((await send(body)).body.data).toEqual({ seen: 1 });
      });

      it('holds the key after a hang-up, commits, and keeps the response for the retry', async () => {
        const stop = stopHandlers();
        const headers = { 'Idempotency-Key': send.key, 'Content-Type': 'application/json' };
        const client = request(`${app.url}/notes`, { method: 'POST', headers });
        client.on('error', () => undefined).end(JSON.stringify(body));
        await stop.reached;
        client.destroy();
        await sleep(30);
        expectInProgress(await sendToOther());
        stop.open();
        await eventually(async () => expect((await sendToOther()).body.data).toMatchObject(body));
        expect([runs, await written()]).toEqual([1, 1]);
      });

      it('holds the key after a timeout until the handler settles, and then rolls back', async () => {
        const stop = stopHandlers();
        intercept = (_, next) => next.handle().pipe(timeout({ first: new Date(Date.now() + 300) }));
        const pending = send(body);
        await stop.reached;
        expect((await pending).status).toBe(500);
        intercept = (_, next) => next.handle();
        expectInProgress(await sendToOther());
        stop.open();
        await eventually(async () => expect((await send(body)).status).toBe(201));
        expect([runs, await written()]).toEqual([2, 1]);
      });

      it('answers duplicates, replays and leases at once while every transaction is taken', async () => {
        const [done, elsewhere, leased] = ['', '', '/leased'].map((path) =>
          underOneKey(app, `/notes${path}`),
        );
        const first = await done!(body);
        const stop = stopHandlers();
        const others = Array.from({ length: 3 * POOL_SIZE }, () => underOneKey(app, '/notes'));
        const pending = [send(body), leased!(body), underOneKey(other, '/notes', elsewhere!.key)(body)];
        await eventually(() => expect(runs).toBe(4));
        pending.push(...others.map((each) => each(body)));
        // Longer than the lease, which is therefore renewed meanwhile.
        await sleep(1300);
        for (const duplicate of [send, elsewhere!, leased!, others.at(-1)!])
          expectInProgress(await duplicate(body));
        expectConflict(await send({ text: 'another' }));
        expectReplay(await done!(body), first);
        stop.open();
        expect(new Set((await Promise.all(pending)).map(({ status }) => status))).toEqual(new Set([201]));
      });

      it('serves many more requests than connections, though each needs a second one', async () => {
        then = (dataSource) => outsideTransaction(() => dataSource.getRepository(Note).save({ ...body }));
        const answers = await Promise.all(Array.from({ length: 30 }, () => underOneKey(app, '/notes')(body)));
        expect(answers.map(({ status }) => status)).toEqual(Array(30).fill(201));
        expect(await written()).toBe(60);
      });

      it('answers 503 if the connection is cut before the commit, and writes once on the retry', async () => {
        then = (dataSource) => cutConnection(dataSource);
        const cut = await send(body);
        expectError(cut, 'ERR503_SERVICE_UNAVAILABLE', 'STORE_UNAVAILABLE');
        expect([cut.headers['retry-after'], await written()]).toEqual(['1', 0]);
        then = () => undefined;
        expect([(await send(body)).status, await written()]).toEqual([201, 1]);
      });

      it('lets a handler that lost its connection write nothing more, while a retry runs elsewhere', async () => {
        const stop = new Stop();
        then = async (dataSource) => {
          then = () => undefined;
          await cutConnection(dataSource);
          await stop.wait();
          await dataSource.getRepository(Note).save({ ...body });
        };
        const pending = send(body);
        await stop.reached;
        const second = await sendToOther();
        stop.open();
        expect([(await pending).status, second.status, await written()]).toEqual([500, 201, 1]);
        expectReplay(await send(body), second);
      });

      it('replays a commit whose answer was lost', async () => {
        const Runner = Object.getPrototypeOf(db.dataSource.driver.createQueryRunner('master'));
        const { query } = Runner;
        const losing = jest.spyOn(Runner, 'query').mockImplementation(async function (
          this: unknown,
          ...args
        ) {
          const result = await query.apply(this, args);
          return args[0] === 'COMMIT' ? Promise.reject(new Error('read ECONNRESET')) : result;
        });
        const unknown = await send(body).finally(() => losing.mockRestore());
        expect(unknown.status).toBe(503);
        const again = await send(body);
        expect([again.status, again.headers['idempotent-replayed']]).toEqual([201, 'true']);
        expect([runs, await written()]).toEqual([1, 1]);
      });

      it('keeps a record for 24 hours', async () => {
        await db.dataSource.query('DELETE FROM guardia_records');
        await send(body);
        const [{ expires_at_ms }] = await db.dataSource.query('SELECT expires_at_ms FROM guardia_records');
        expect((Number(expires_at_ms) - Date.now()) / 3_600_000).toBeCloseTo(24, 1);
      });

      it('takes a key again once its record has expired', async () => {
        await send(body);
        await db.dataSource.query('UPDATE guardia_records SET expires_at_ms = 1');
        expect([(await send(body)).headers['idempotent-replayed'], await written()]).toEqual([undefined, 2]);
      });

      it('holds what @nestjs-cls/transactional writes', async () => {
        then = refuse(422);
        expect([(await underOneKey(app, '/notes/cls')(body)).status, await written()]).toEqual([422, 0]);
        then = () => undefined;
        expect([(await underOneKey(app, '/notes/cls')(body)).status, await written()]).toEqual([201, 2]);
      });

      it("has the route's isolation level", async () => {
        const statements = jest.spyOn(db.dataSource.logger, 'logQuery');
        expect((await underOneKey(app, '/notes/serializable')(body)).status).toBe(201);
        expect(statements.mock.calls.map(([sql]) => sql)).toContainEqual(
          expect.stringMatching(/TRANSACTION ISOLATION LEVEL SERIALIZABLE$/),
        );
        statements.mockRestore();
      });

      if (kind !== 'postgres') return;

      it('reports no success for a handler that went on after a failed statement', async () => {
        then = (dataSource) => dataSource.query('SELECT * FROM missing').catch(() => undefined);
        expect([(await send(body)).status, await written()]).toEqual([500, 0]);
      });

      it("takes a broken deferred constraint for the handler's fault, not for an outage", async () => {
        await db.dataSource.query('CREATE TABLE pairs (n int UNIQUE DEFERRABLE INITIALLY DEFERRED)');
        then = (dataSource) => dataSource.query('INSERT INTO pairs VALUES (1), (1)');
        expect([(await send(body)).status, await written()]).toEqual([500, 0]);
      });
    });
  }
}
