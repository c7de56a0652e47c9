import { AsyncLocalStorage } from 'node:async_hooks';
import { randomInt } from 'node:crypto';
import { runInTransaction } from 'nestjs-guardia/typeorm';
import type { EntityManager, QueryRunner } from 'typeorm';
import { eventually, Stop } from '../../support/waiting.js';
import { describeBank, ignore, Row, succeeded } from '../support/bank.js';

const fail = () => Promise.reject(new Error('refused'));

describeBank("a query runner's session", (bank, kind) => {
  const runnerAfterCommit = async (use: (runner: QueryRunner) => unknown) => {
    let runner!: QueryRunner;
    await bank.run(async () => void (await use((runner = bank.db.createQueryRunner()))));
    bank.later(() => runner.release());
    return runner;
  };

  it('takes no more statements once the commit has passed it, and so freed its named lock', async () => {
    const lock = kind === 'postgres' ? 'SELECT pg_advisory_lock(1)' : 'SELECT GET_LOCK(DATABASE(), 1)';
    const { manager } = await runnerAfterCommit((runner) => runner.query(lock));
    await expect(manager.insert(Row, { tag: 'gone' })).rejects.toThrow('took a named lock');
    await expect(manager.queryRunner!.stream('SELECT 1')).rejects.toThrow('took a named lock');
    await expect(manager.queryRunner!.connect()).rejects.toThrow('took a named lock');
  });

  describe('with a named lock that its failed unit could not free', () => {
    let name: number;
    beforeEach(() => void (name = randomInt(2 ** 30)));
    const isFree = async () => {
      const sql =
        kind === 'postgres'
          ? `SELECT 1 FROM pg_locks WHERE locktype = 'advisory' AND objid = ${name}`
          : `SELECT 1 FROM DUAL WHERE IS_USED_LOCK('${name}') IS NOT NULL`;
      return (await bank.outside.query(sql)).length === 0;
    };
    const withLock = async (work: (runner: QueryRunner) => Promise<unknown>) => {
      const runner = bank.db.createQueryRunner();
      const [lock, unlock] =
        kind === 'postgres'
          ? [`pg_advisory_lock(${name})`, `pg_advisory_unlock(${name})`]
          : [`GET_LOCK('${name}', 5)`, `RELEASE_LOCK('${name}')`];
      await runner.query(`SELECT ${lock}`);
      await work(runner)
        .finally(() => runner.query(`SELECT ${unlock}`))
        .finally(() => runner.release());
    };

    describe.each<[string, (work: () => Promise<unknown>) => Promise<unknown>]>([
      ['a request', (work) => bank.run(work)],
      ['a plain transaction', (work) => bank.db.transaction(work)],
    ])('in %s', (_outer, outer) => {
      it('does not go back to the pool after an SQL error', async () => {
        const unit = () => withLock((runner) => runner.query('SELECT * FROM missing'));
        await outer(() => runInTransaction(bank.db, unit).catch(ignore));
        expect(await eventually(isFree, 3000)).toBe(true);
      });

      it('does not go back to the pool after another branch has failed', async () => {
        const stop = new Stop();
        await outer(async () => {
          let locked!: Promise<unknown>;
          const unit = () => ((locked = withLock(() => stop.wait())), stop.reached.then(fail));
          await runInTransaction(bank.db, unit).catch(stop.open);
          await locked.catch(ignore);
        });
        expect(await eventually(isFree, 3000)).toBe(true);
      });
    });
  });

  it('keeps apart the runInTransaction() calls that run side by side on its manager', async () => {
    const { manager } = bank.db.createQueryRunner();
    bank.later(() => manager.queryRunner!.release());
    const write = (tag: string) => bank.rows.insert({ tag });
    await Promise.allSettled([
      runInTransaction(manager, () => write('gone').then(fail)),
      runInTransaction(manager, () => runInTransaction(manager, () => write('kept'))),
    ]);
    expect(await bank.tags()).toEqual(['kept']);
  });

  it("refuses a whole runInTransaction() on a runner's transaction from outside the request", async () => {
    const runner = bank.db.createQueryRunner();
    await runner.startTransaction();
    bank.later(() => runner.rollbackTransaction().then(() => runner.release()));
    const half = () => bank.rows.insert({ tag: 'gone' }).then(fail);
    expect(await bank.run(() => runInTransaction(runner.manager, half).catch(ignore))).toEqual(succeeded());
  });

  it.each([false, true])(
    'rolls back a runInTransaction() that starts during its commit (joined before: %s)',
    async (wasJoined) => {
      const { manager } = bank.db.createQueryRunner();
      bank.later(() => manager.queryRunner!.release());
      let late: Promise<unknown> | undefined;
      const half = (inner: EntityManager) => inner.insert(Row, { tag: 'gone' }).then(fail);
      bank.db.subscribers.push({
        beforeQuery: ({ query }) =>
          void (
            query === 'COMMIT' && (late ??= outside(() => runInTransaction(manager, half).catch(ignore)))
          ),
      });
      const outside = AsyncLocalStorage.snapshot();
      await manager.transaction(async () => wasJoined && runInTransaction(manager, async () => undefined));
      expect([await late?.then(() => 'ended'), await bank.tags()]).toEqual(['ended', []]);
    },
  );

  if (kind === 'mysql') return;

  const sign = (runner: Pick<EntityManager, 'query'>, tag: string) =>
    runner.query(
      `INSERT INTO bank_rows (tag) SELECT '${tag} by ' || coalesce(current_setting('app.tenant', true), '')`,
    );
  const setLocal = (manager: EntityManager, tenant: string) =>
    manager.query(`SET LOCAL app.tenant = '${tenant}'`);
  const asTenant = async (tenant: string, work = (runner: QueryRunner) => sign(runner, tenant)) => {
    const runner = bank.db.createQueryRunner();
    await runner.query(`SET app.tenant = '${tenant}'`);
    await work(runner);
    await runner.query('RESET app.tenant').then(() => runner.release());
  };

  it.each<[string, () => Promise<unknown>]>([
    [
      'beside another in one unit',
      () => bank.db.transaction(() => Promise.all([asTenant('a'), asTenant('b')])),
    ],
    [
      'in a unit that has its own',
      () => bank.db.transaction((m) => setLocal(m, 'a').then(() => asTenant('b').then(() => sign(m, 'a')))),
    ],
    [
      "in another's transaction",
      () =>
        asTenant('a', ({ manager }) => manager.transaction((m) => asTenant('b').then(() => sign(m, 'a')))),
    ],
    [
      'for a runInTransaction() after a transaction of its own',
      () =>
        Promise.all(
          ['a', 'b'].map((tenant) =>
            asTenant(tenant, async ({ manager }) => {
              await manager.transaction((m) => m.query('SELECT 1'));
              await runInTransaction(manager, (m) => sign(m, tenant));
            }),
          ),
        ),
    ],
    [
      'for the services that a runInTransaction() on its manager calls',
      () =>
        Promise.all(
          ['a', 'b'].map((tenant) =>
            asTenant(tenant, ({ manager }) => runInTransaction(manager, () => sign(bank.db, tenant))),
          ),
        ),
    ],
    [
      'until the data source sets another in its unit',
      () =>
        bank.db.transaction(async (manager) => {
          await setLocal(manager, 'a').then(() => sign(manager, 'a'));
          await bank.db.query("SET LOCAL app.tenant = 'b'");
          await sign(manager, 'b');
        }),
    ],
    [
      "and leaves the request's own in place",
      () => setLocal(bank.db.manager, 'a').then(() => asTenant('b').then(() => sign(bank.db, 'a'))),
    ],
  ])('keeps its tenant %s', async (_where, handler) => {
    expect(await bank.run(handler)).toEqual(succeeded('a by a', 'b by b'));
  });

  it('keeps its tenant when another runner resets all settings', async () => {
    const handler = () => asTenant('a', (runner) => bank.db.query('RESET ALL').then(() => sign(runner, 'a')));
    expect(await bank.run(handler)).toEqual(succeeded('a by a'));
  });

  it('is not left behind by a runInTransaction() on its manager, outside a request', async () => {
    await asTenant('a', async ({ manager }) => {
      const work = () => runInTransaction(manager, (inner) => sign(inner, 'a'));
      await expect(work()).rejects.toThrow('inside manager.transaction()');
      await expect(runInTransaction(bank.db, work)).rejects.toThrow('inside manager.transaction()');
      await manager.transaction(work);
    });
    expect(await bank.tags()).toEqual(['a by a']);
  });

  it('is that of its subscribers', async () => {
    bank.db.subscribers.push({ afterUpdate: ({ manager, entity }) => sign(manager, entity!.tag) });
    const change = (tag: string) =>
      asTenant(tag, ({ manager }) => manager.update(Row, { tag: 'none' }, { tag }));
    expect(await bank.run(() => Promise.all([change('a'), change('b')]))).toEqual(
      succeeded('a by a', 'b by b'),
    );
  });

  it("does not reach the pool with another runner's value, which it has saved and put back", async () => {
    await bank.reconnect({ poolSize: 2 });
    await bank.run(async () => {
      const [a, b] = [bank.db.createQueryRunner(), bank.db.createQueryRunner()];
      await a.query("SET app.tenant = 'a'");
      const [{ saved }] = await b.query("SELECT current_setting('app.tenant') AS saved");
      await b.query("SET app.tenant = 'b'");
      await a.query('RESET app.tenant').then(() => a.release());
      await b.query(`SET app.tenant = '${saved}'`).then(() => b.release());
    });
    await Promise.all([sign(bank.db, 'x'), sign(bank.db, 'y')]);
    expect(await bank.tags()).toEqual(['x by ', 'y by ']);
  });

  it('does not reach the pool when a rollback has undone its reset', async () => {
    await bank.reconnect({ poolSize: 2 });
    await bank.run(async (runner = bank.db.createQueryRunner()) => {
      await runner.query("SET app.tenant = 'a'");
      await runInTransaction(bank.db, () => runner.query('RESET app.tenant').then(fail)).catch(() =>
        runner.release(),
      );
    });
    await Promise.all([sign(bank.db, 'x'), sign(bank.db, 'y')]);
    expect(await bank.tags()).toEqual(['x by ', 'y by ']);
  });

  it('does not replace the tenant that a plain transaction had before it was joined', async () => {
    await bank.db.transaction(async (manager) => {
      await setLocal(manager, 'a');
      await runInTransaction(bank.db, () => asTenant('b'));
      await sign(manager, 'a');
    });
    expect(await bank.tags()).toEqual(['a by a', 'b by b']);
  });

  it('is not replaced by a blank one for a commit hook', async () => {
    const pay = () => asTenant('a', ({ manager }) => manager.transaction((inner) => sign(inner, 'a')));
    bank.db.subscribers.push({
      afterTransactionCommit: ({ queryRunner, manager }) => queryRunner.data.isMine && sign(manager, 'hook'),
    });
    bank.db.subscribers.push({
      afterTransactionStart: ({ queryRunner }) => void (queryRunner.data = { isMine: ++starts === 2 }),
    });
    let starts = 0;
    expect(await bank.run(pay)).toEqual({
      status: 201,
      tags: ['a by a'],
      errors: expect.stringContaining('is gone'),
    });
  });

  const SET_CONFIG = "SELECT set_config('app.tenant', 'a', false)";

  it('is not taken for whole by a runInTransaction() once the commit has passed it', async () => {
    const { manager } = await runnerAfterCommit((runner) => runner.query(SET_CONFIG));
    await expect(runInTransaction(manager, () => sign(bank.db, 'a'))).rejects.toThrow('is gone');
  });

  it('stays its own if it calls set_config() after the commit', async () => {
    const runner = await runnerAfterCommit(ignore);
    await runner.query(SET_CONFIG);
    await sign(bank.db, 'other');
    await sign(runner, 'a');
    expect(await bank.tags()).toEqual(['a by a', 'other by ']);
  });

  it('does not get back a tenant that a plain nested transaction has rolled back', async () => {
    await bank.db.transaction(async (manager) => {
      await setLocal(manager, 'a');
      const inner = () => runInTransaction(bank.db, (m) => setLocal(m, 'b').then(fail));
      await manager.transaction((m) => setLocal(m, 'b').then(inner)).catch(ignore);
      await sign(manager, 'a');
    });
    expect(await bank.tags()).toEqual(['a by a']);
  });
});
