import { setTimeout as sleep } from 'node:timers/promises';
import { Controller, HttpException, Param, Post } from '@nestjs/common';
import { Idempotent } from 'nestjs-guardia';
import { TypeOrmStore, type TypeOrmStoreOptions } from 'nestjs-guardia/typeorm';
import { catchError } from 'rxjs';
import { happened, Receiver, useOutboxes } from '../outbox/support/outboxes.js';
import { withApp, withEnv } from '../support/app.js';
import { createDatabase } from '../support/databases.js';
import { eventually, Stop } from '../support/waiting.js';
import { useNotesApp } from './support/notes-app.js';
import { connect, Note } from './support/notes.js';
import { expectConflict, expectInProgress, expectReplay, underOneKey } from './support/requests.js';

const refuse = (status: number) => Promise.reject(new HttpException('No.', status));

describe('transactional routes on SQLite, with allowSqliteTransactions', () => {
  const app = useNotesApp('express', () => createDatabase('sqlite'));
  const texts = async () => (await app.http.get('/texts')).body.data.sort();

  it('commits once, and replays', async () => {
    const send = underOneKey(app, '/required');
    const first = await send({ text: 'a' });
    expectReplay(await send({ text: 'a' }), first);
    expectConflict(await send({ text: 'b' }));
    expect(await texts()).toEqual(['a']);
  });

  it('rolls a failure back, and frees its key', async () => {
    const send = underOneKey(app, '/required');
    app.afterWrite = () => refuse(500);
    expect([(await send({ text: 'a' })).status, await texts()]).toEqual([500, []]);
    app.afterWrite = () => undefined;
    expect([(await send({ text: 'a' })).status, await texts()]).toEqual([201, ['a']]);
  });

  it('rolls a refusal back and replays it, and keeps what an interceptor writes after it', async () => {
    const send = underOneKey(app, '/required');
    app.afterWrite = () => refuse(422);
    const audit = (error: Error) => app.notes.save({ text: 'audit' }).then(() => Promise.reject(error));
    app.intercept = (_context, next) => next.handle().pipe(catchError(audit));
    const first = await send({ text: 'a' });
    expectReplay(await send({ text: 'a' }), first);
    expect([first.status, app.runs, await texts()]).toEqual([422, 1, ['audit']]);
  });

  it('runs the key of an expired record again', async () => {
    const send = underOneKey(app, '/required');
    await send({ text: 'a' });
    await app.dataSource.query('UPDATE guardia_records SET expires_at_ms = 1');
    expect([(await send({ text: 'b' })).status, await texts()]).toEqual([201, ['a', 'b']]);
  });

  it('makes a nested transaction a savepoint', async () => {
    app.afterWrite = () =>
      app.dataSource
        .transaction((manager) => manager.save(Note, { text: 'nested' }).then(() => refuse(500)))
        .catch(() => undefined);
    await underOneKey(app, '/required')({ text: 'a' });
    expect(await texts()).toEqual(['a']);
  });

  it('keeps other requests out of an open transaction, and answers its duplicate at once', async () => {
    const stop = new Stop();
    app.afterWrite = (text) => text === 'failed' && stop.wait().then(() => refuse(500));
    const send = underOneKey(app, '/required');
    const failing = send({ text: 'failed' });
    await stop.reached;
    expectInProgress(await send({ text: 'failed' }));

    const read = texts();
    const writes = ['p1', 'p2', 'p3'].map((text) => app.http.post('/plain').send({ text }).expect(201));
    const others = Promise.all([...writes, app.notes.insert({ text: 'insert' })]);
    await eventually(() => expect(app.runs).toBe(4));
    stop.open();
    await Promise.all([failing, others]);
    expect(await read).not.toContain('failed');
    expect(await texts()).toEqual(['insert', 'p1', 'p2', 'p3']);
  });

  it("waits for the app's own transaction", async () => {
    let answer: Promise<{ status: number }>;
    const own = app.dataSource.transaction(async (manager) => {
      await manager.save(Note, { text: 'own' });
      answer = underOneKey(app, '/required')({ text: 'a' });
      await sleep(100);
      await app.notes.save({ text: 'own too' });
      await refuse(500);
    });
    await expect(own).rejects.toThrow('No.');
    expect([(await answer!).status, await texts()]).toEqual([201, ['a']]);
  });

  it('keeps exactly the successes of 60 requests that overlap', async () => {
    const statusOf = (index: number) => [201, 422, 500][index % 3]!;
    app.afterWrite = async (text) => {
      await sleep(1);
      if (statusOf(Number(text)) !== 201) await refuse(statusOf(Number(text)));
    };
    const indexes = [...Array(60).keys()];
    const answers = await Promise.all(indexes.map((i) => underOneKey(app, '/required')({ text: String(i) })));
    expect(answers.map(({ status }) => status)).toEqual(indexes.map(statusOf));
    const kept = indexes.filter((index) => statusOf(index) === 201);
    expect([await texts(), await app.records()]).toEqual([kept.map(String).sort(), 40]);
  });

  it('refuses a write on a query runner from before the handler, as other databases do', async () => {
    const runner = app.dataSource.createQueryRunner();
    app.afterWrite = () => runner.manager.insert(Note, { text: 'stray' });
    expect([(await underOneKey(app, '/required')({ text: 'a' })).status, await texts()]).toEqual([500, []]);
    expect(app.logs.join()).toContain('made before the handler');
  });
});

describe('the outbox under a transactional route on SQLite', () => {
  const world = useOutboxes(() => createDatabase('sqlite'));

  it('delivers the events of the requests that committed, and no others', async () => {
    const receiver = new Receiver();
    const { events, drained } = await world.start({ receiver });

    @Controller()
    class PaymentsController {
      @Post(':status')
      @Idempotent({ transactional: true })
      async pay(@Param('status') status: string) {
        events.publish(happened('a', status));
        await sleep(20);
        if (status !== '201') await refuse(Number(status));
      }
    }

    const store = new TypeOrmStore(world.db.dataSource, { allowSqliteTransactions: true });
    await withApp('express', { controllers: [PaymentsController], guardia: { store } }, (app) =>
      Promise.all([201, 422, 201, 500].map((status) => underOneKey(app, `/${status}`)())),
    );
    await drained();
    expect(receiver.received).toEqual(['a:201', 'a:201']);
  });
});

describe('a transactional route on SQLite fails at startup', () => {
  @Controller()
  class PaymentsController {
    @Post()
    @Idempotent({ transactional: true })
    pay() {}
  }

  async function start(options: TypeOrmStoreOptions) {
    const { dataSource } = await connect(await createDatabase('sqlite'));
    const guardia = { store: new TypeOrmStore(dataSource, options) };
    await withApp('express', { controllers: [PaymentsController], guardia }, async () => undefined).finally(
      () => dataSource.destroy(),
    );
  }

  it('without the option, and names it', () =>
    expect(start({})).rejects.toThrow(/PaymentsController\.pay.*allowSqliteTransactions/s));

  it.each(['production', ' Production '])('with the option, when NODE_ENV is %j', (NODE_ENV) =>
    expect(withEnv({ NODE_ENV }, () => start({ allowSqliteTransactions: true }))).rejects.toThrow(
      /PaymentsController\.pay.*only for tests/s,
    ),
  );
});
