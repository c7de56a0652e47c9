import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { NotFoundException } from '@nestjs/common';
import { runInTransaction } from 'nestjs-guardia/typeorm';
import { catchError, from, merge, take } from 'rxjs';
import { DataSource } from 'typeorm';
import { startRelay } from '../../support/relay.js';
import { eventually, Stop } from '../../support/waiting.js';
import { describeBank, ignore, refusedFor, Row, times, type RouteSetup } from '../support/bank.js';

const fail = () => Promise.reject(new Error('refused'));

describeBank('a transaction that the handler does not end', (bank, kind) => {
  it("writes once after the driver's timeout has left a ROLLBACK unsent", async () => {
    await bank.rows.insert({ tag: 'account' });
    const timeouts =
      kind === 'postgres'
        ? { extra: { query_timeout: 1000 } }
        : { enableQueryTimeout: true, maxQueryExecutionTime: 1000, logger: 'debug' };
    await bank.reconnect({ poolSize: 2, ...timeouts });
    // TypeORM 0.3.20 has no timeout for MySQL, where the server's own takes its place.
    const limitWait = () => kind === 'mysql' && bank.db.query('SET innodb_lock_wait_timeout = 2');
    const api = await bank.serve(async () => {
      await limitWait();
      await bank.rows.insert({ tag: 'payment' });
      await bank.rows.query(
        'UPDATE bank_rows SET amount = amount - 100 WHERE id = (SELECT * FROM (SELECT MIN(id) FROM bank_rows) first)',
      );
    });
    const [send, blocker] = [api.withOneKey(), bank.outside.createQueryRunner()];
    await blocker.startTransaction();
    await blocker.query(`SELECT 1 FROM bank_rows WHERE id = ${await bank.rows.minimum('id')} FOR UPDATE`);
    const { status } = await send();
    await blocker.rollbackTransaction();
    await blocker.release();
    expect(status).toBe(500);
    await eventually(async () => expect((await send()).status).toBe(201));
    expect(await bank.tags()).toEqual(['account', 'payment']);
  });

  it('commits nothing of a handler that goes on after a deadlock', async () => {
    const ids = (await bank.rows.save([{ tag: 'x' }, { tag: 'y' }])).map(({ id }) => id);
    const holding = [new Stop(), new Stop()];
    const api = await bank.serve(async ({ own }) => {
      await bank.rows.insert({ tag: `before ${own}` });
      await bank.rows.increment({ id: ids[own] }, 'amount', 1);
      void holding[own]!.wait();
      await holding[1 - own]!.reached;
      await bank.rows.increment({ id: ids[1 - own] }, 'amount', 1).catch(ignore);
      await bank.rows.insert({ tag: `after ${own}` }).catch(ignore);
    });
    const statuses = (await times(2, (own) => api.pay({ own }))).map(({ status }) => status);
    const winner = statuses.indexOf(201);
    expect([statuses[1 - winner], await bank.tags()]).toEqual([
      503,
      [`after ${winner}`, `before ${winner}`, 'x', 'y'],
    ]);
    expect(api.errors()).toMatch(/deadlock/i);
  });

  it('does not reuse a connection whose ROLLBACK has failed', async () => {
    await bank.reconnect({ poolSize: 2 });
    const api = await bank.serve(({ refuse }) =>
      bank.rows.insert({ tag: refuse ? 'gone' : 'a' }).then(() => refuse && fail()),
    );
    const Runner = Object.getPrototypeOf(bank.db.driver.createQueryRunner('master'));
    const { query } = Runner;
    const failing = jest.spyOn(Runner, 'query').mockImplementation(function (this: unknown, sql, ...rest) {
      return query.call(this, sql === 'ROLLBACK' ? 'NO SUCH STATEMENT' : sql, ...rest);
    });
    await api.pay({ refuse: true }).finally(() => failing.mockRestore());
    const statuses = [(await api.pay({})).status, (await api.pay({})).status];
    expect([statuses, await bank.tags()]).toEqual([
      [201, 201],
      ['a', 'a'],
    ]);
  });

  it.each([
    ['a refusal', () => Promise.reject(new NotFoundException())],
    ['a success', ignore],
  ])('does not store %s that the app has made of a lost connection', async (_answer, recover) => {
    let isFirst = true;
    const handler = async () => {
      const [{ id }] = await bank.db.query(
        `SELECT ${kind === 'postgres' ? 'pg_backend_pid()' : 'CONNECTION_ID()'} AS id`,
      );
      if (isFirst)
        await bank.outside.query(
          kind === 'postgres' ? `SELECT pg_terminate_backend(${id}, 5000)` : `KILL ${id}`,
        );
      isFirst = false;
      await sleep(50);
      await bank.rows.insert({ tag: 'a' });
    };
    const interceptor: RouteSetup['interceptor'] = (_, next) =>
      next.handle().pipe(catchError(async () => recover()));
    const send = (await bank.serve(handler, { interceptor })).withOneKey();
    expect([(await send()).status, (await send()).status, await bank.tags()]).toEqual([503, 201, ['a']]);
  });

  it('does not pool a connection whose named lock the handler could no longer free', async () => {
    const name = String(randomInt(2 ** 40));
    const lockSql = `SELECT ${kind === 'postgres' ? `pg_try_advisory_lock(${name})` : `GET_LOCK('${name}', 0)`} AS locked`;
    await bank.run(() => bank.db.query(lockSql).then(() => bank.db.query('ROLLBACK')));
    const other = await bank.reconnect();
    await eventually(async () => expect(Number((await other.query(lockSql))[0].locked)).toBe(1));
  });

  it("turns an interceptor's success into a 500 if the handler is still running", async () => {
    const stop = new Stop();
    const interceptor: RouteSetup['interceptor'] = (_, next) =>
      merge(next.handle(), from(stop.reached)).pipe(take(1));
    const outcome = await bank.run(() => bank.rows.insert({ tag: 'gone' }).then(() => stop.wait()), {
      interceptor,
    });
    stop.open();
    expect(outcome).toEqual(refusedFor('still running'));
  });

  if (kind === 'mysql') {
    it('refuses a change of autocommit', async () => {
      expect(await bank.run(() => bank.db.query('SET @@session.autocommit = 0'))).toEqual(
        refusedFor('would end'),
      );
    });

    it('records no success once a procedure has rolled back', async () => {
      await bank.outside.query('CREATE PROCEDURE give_up() ROLLBACK');
      const handler = async () => {
        await bank.rows.insert({ tag: 'before' });
        await bank.db.query('CALL give_up()').catch(ignore);
        await bank.rows.insert({ tag: 'after' }).catch(ignore);
      };
      expect(await bank.run(handler)).toEqual(refusedFor('by itself'));
    });
    return;
  }

  it('survives a connection that the server ends in the same packet as its handshake', async () => {
    const relay = await startRelay(bank.database.url!);
    bank.later(relay.close);
    await bank.reconnect({ url: relay.url, extra: { maxUses: 1 } });
    const api = await bank.serve(() => bank.rows.insert({ tag: 'a' }));
    const fields = Buffer.from('SFATAL\0C57P01\0Mterminating connection\0\0');
    const fatal = Buffer.concat([Buffer.from([...Buffer.from('E'), 0, 0, 0, fields.length + 4]), fields]);
    const isReady = (bytes: Buffer) => bytes.toString('latin1').endsWith('Z\0\0\0\x05I');
    relay.changeAnswers((bytes) => (isReady(bytes) ? Buffer.concat([bytes, fatal]) : bytes));
    const send = api.withOneKey();
    const { status } = await send().finally(() => relay.changeAnswers((bytes) => bytes));
    expect([status, (await send()).status, await bank.tags()]).toEqual([503, 201, ['a']]);
  });

  it('does not commit a write that the handler saw time out', async () => {
    await bank.reconnect({ extra: { query_timeout: 1000 } });
    const handler = async () => {
      await bank.db.query("INSERT INTO bank_rows (tag) SELECT 'gone' FROM pg_sleep(1.3)").catch(ignore);
      await bank.rows.insert({ tag: 'fallback' }).catch(ignore);
    };
    expect(await bank.run(handler)).toMatchObject({ status: 503, tags: [] });
  });

  it('refuses a COMMIT behind another statement', async () => {
    const handler = () => bank.db.query("INSERT INTO bank_rows (tag) VALUES ('gone'); COMMIT");
    expect(await bank.run(handler)).toEqual(refusedFor('would end the transaction'));
  });

  it("reports no commit after an error on the driver's own connection", async () => {
    const work = runInTransaction(bank.db, async (manager) => {
      await manager.insert(Row, { tag: 'gone' });
      await (await manager.queryRunner!.connect()).query('SELECT * FROM missing').catch(ignore);
      await sleep(1);
    });
    await expect(work).rejects.toThrow("driver's own connection");
  });
});

it('commits nothing on SQLite once a statement has rolled the transaction back', async () => {
  const db = await new DataSource({ type: 'sqljs', entities: [Row], synchronize: true }).initialize();
  const insert = (tag: string) =>
    db.query(`INSERT OR ROLLBACK INTO bank_rows (tag, once) VALUES ('${tag}', '${tag}')`);
  const work = runInTransaction(db, async () => {
    for (const tag of ['a', 'a', 'b']) await insert(tag).catch(ignore);
  });
  await expect(work).rejects.toThrow('The database has ended it');
  await runInTransaction(db, () => insert('next'));
  expect(await db.query('SELECT tag FROM bank_rows')).toEqual([{ tag: 'next' }]);
  await db.destroy();
});
