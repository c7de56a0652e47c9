import { setTimeout as sleep } from 'node:timers/promises';
import { runInTransaction, transactionManager } from 'nestjs-guardia/typeorm';
import type { EntityManager } from 'typeorm';
import { Stop } from '../../support/waiting.js';
import { describeBank, ignore, refusedFor, Row, succeeded, times } from '../support/bank.js';

const fail = () => Promise.reject(new Error('refused'));
const write = (manager: EntityManager, tag: string) => manager.insert(Row, { tag });

describeBank('code beside a unit of work', (bank, kind) => {
  it.each<[string, (manager: EntityManager) => Promise<unknown>]>([
    ['save', (manager) => manager.save(Row, { tag: 'card' })],
    ['runInTransaction', (manager) => runInTransaction(manager, (inner) => inner.save(Row, { tag: 'card' }))],
    ['transaction', (manager) => manager.transaction((inner) => write(inner, 'card'))],
  ])('is not overtaken by a %s() that was called after it', async (_unit, add) => {
    const replace = (manager = transactionManager(bank.db)) =>
      Promise.all([manager.delete(Row, { tag: 'card' }), add(manager)]);
    expect(await bank.run(() => replace())).toEqual(succeeded('card'));
  });

  it('does not overtake a runInTransaction() that was called before it', async () => {
    const clear = () => runInTransaction(bank.db, () => bank.db.query('DELETE FROM bank_rows'));
    const add = () => bank.db.query("INSERT INTO bank_rows (tag) VALUES ('card')");
    expect(await bank.run(() => Promise.all([clear(), add()]))).toEqual(succeeded('card'));
  });

  describe('that has locked a row and pauses', () => {
    const withdraw = (pauseMs: number) => async (manager: EntityManager) => {
      const lock = { mode: 'pessimistic_write' } as const;
      const { id, amount } = await manager.findOneOrFail(Row, { where: { tag: 'account' }, lock });
      await sleep(pauseMs);
      await manager.update(Row, id, { amount: amount - 10 });
    };
    beforeEach(() => bank.rows.insert({ tag: 'account', amount: 100 }));

    it('waits with its write', async () => {
      const deposit = () => sleep(100).then(() => bank.rows.increment({ tag: 'account' }, 'amount', 1));
      await bank.run(() => Promise.all([bank.db.transaction(withdraw(1400)), deposit()]));
      expect(await bank.rows.sum('amount')).toBe(91);
    });

    const onRunner = async (work: (manager: EntityManager) => Promise<unknown>) => {
      const runner = bank.db.createQueryRunner();
      await runner.startTransaction();
      await work(runner.manager);
      await runner.commitTransaction().then(() => runner.release());
    };

    it('waits with its write, though it has passed that unit before the lock', async () => {
      const [counted, locked] = [new Stop(), new Stop()];
      const unit = (manager: EntityManager) => (sleep(100).then(locked.open), withdraw(400)(manager));
      const deposit = async () => {
        await sleep(50)
          .then(() => bank.rows.count())
          .then(counted.open);
        await locked.wait().then(() => bank.rows.increment({ tag: 'account' }, 'amount', 1));
      };
      await bank.run(() =>
        Promise.all([bank.db.transaction((m) => counted.wait().then(() => unit(m))), deposit()]),
      );
      expect(await bank.rows.sum('amount')).toBe(91);
    });

    it("waits with its transactions, though a read has passed a query runner's", async () => {
      const afterRead = () =>
        sleep(200)
          .then(() => bank.rows.count())
          .then(() => bank.db.transaction(withdraw(0)));
      await bank.run(() => Promise.all([onRunner(withdraw(1600)), onRunner(withdraw(0)), afterRead()]));
      expect(await bank.rows.sum('amount')).toBe(70);
    });

    it.each<[string, () => Promise<unknown>]>([
      ['change', () => bank.rows.increment({ tag: 'account' }, 'amount', 1)],
      ['lock', () => runInTransaction(bank.db, withdraw(0))],
    ])(
      "is refused if it passes a query runner's transaction to %s rows of that table",
      async (_verb, other) => {
        const handler = () => Promise.allSettled([onRunner(withdraw(1600)), sleep(200).then(other)]);
        expect(await bank.run(handler)).toEqual(refusedFor('could overwrite the other', 'account'));
      },
    );

    it('waits with its transaction while that unit calls a service that has one of its own', async () => {
      const audited = async (manager: EntityManager) => {
        await withdraw(5)(manager).then(() => sleep(10));
        await bank.db.transaction((inner) => write(inner, 'audit'));
      };
      await bank.run(() => Promise.all([onRunner(audited), onRunner(withdraw(5))]));
      expect([await bank.tags(), await bank.rows.sum('amount')]).toEqual([['account', 'audit'], 80]);
    });

    it('waits with each of the query runners that it starts in turn', async () => {
      const twice = () => onRunner(withdraw(5)).then(() => onRunner(withdraw(5)));
      await bank.run(() => times(2, twice));
      await bank.run(() =>
        onRunner(() => times(3, () => bank.rows.count().then(() => onRunner(withdraw(5))))),
      );
      expect(await bank.rows.sum('amount')).toBe(30);
    });
  });

  it("is refused if its event may be about what a query runner's own savepoint has undone", async () => {
    const publish = await bank.publisher();
    const handler = async (runner = bank.db.createQueryRunner()) => {
      await runner.startTransaction();
      await runner.query('SAVEPOINT own');
      await write(runner.manager, 'gone').then(() => sleep(1));
      publish('gone');
      await runner.query('ROLLBACK TO SAVEPOINT own');
      await runner.commitTransaction().finally(() => runner.release());
    };
    expect(await bank.run(() => handler())).toEqual(refusedFor('after an event was published'));
  });

  it('is refused if a query runner rolls back an event without having started', async () => {
    const publish = await bank.publisher();
    const handler = async (runner = bank.db.createQueryRunner()) => {
      publish('gone', runner.manager);
      await runner.rollbackTransaction().then(() => runner.release());
    };
    expect(await bank.run(() => handler())).toEqual(refusedFor('without having started'));
  });

  it('commits without waiting for a unit inside one that has rolled back', async () => {
    const stop = new Stop();
    const slow = () => runInTransaction(bank.db, () => stop.wait());
    const handler = () =>
      bank.db.transaction(() => Promise.all([slow(), fail()])).catch(() => bank.rows.save({ tag: 'a' }));
    expect(await bank.run(handler, { guardia: { storeTimeoutMs: 300 } }).finally(stop.open)).toEqual(
      succeeded('a'),
    );
  });

  it("does not wait for a save()'s subscriber that has sent no statement yet", async () => {
    const stop = new Stop();
    let count = 0;
    bank.db.subscribers.push({ beforeInsert: () => (++count === 20 && stop.open(), stop.wait()) });
    const { tags } = await bank.run(() => times(20, () => bank.rows.save({ tag: 'a' })));
    expect(tags).toHaveLength(20);
  });

  it.each<[string, (work: () => Promise<unknown>) => Promise<unknown>]>([
    ['a request', (work) => bank.run(work)],
    ['a plain transaction', (work) => bank.db.transaction(work)],
  ])('cannot write for a unit that has rolled back, even after the commit of %s', async (_outer, outer) => {
    const stop = new Stop();
    let credit!: Promise<unknown>;
    const transfer = () =>
      Promise.all([fail(), (credit = stop.wait().then(() => bank.rows.insert({ tag: 'gone' })))]);
    await outer(() => runInTransaction(bank.db, transfer).catch(ignore));
    stop.open();
    await expect(credit).rejects.toThrow('has ended with a rollback');
  });

  it("belongs to a runInTransaction() if it uses that one's manager", async () => {
    const publish = await bank.publisher();
    const unit = (manager: EntityManager) =>
      bank.db.transaction(() => write(manager, 'gone').then(() => publish('gone', manager))).then(fail);
    const outcome = await bank.run(() =>
      bank.db.transaction(() => runInTransaction(bank.db, unit).catch(ignore)),
    );
    expect([outcome, await bank.events()]).toEqual([succeeded(), []]);
  });

  it("keeps an event that names the manager around a query runner's transaction", async () => {
    const publish = await bank.publisher();
    const unit = async (manager: EntityManager) => {
      const runner = bank.db.createQueryRunner();
      await runner.startTransaction();
      publish('kept', manager);
      await runner.rollbackTransaction().then(() => runner.release());
    };
    await bank.run(() => runInTransaction(bank.db, unit));
    expect(await bank.events()).toEqual(['kept']);
  });

  it("does not lose its event to a query runner's save() that starts at the same moment", async () => {
    const publish = await bank.publisher();
    const handler = async () => {
      const runner = bank.db.createQueryRunner();
      await runner.startTransaction();
      await sleep(1);
      const saved = runner.manager.save(Row, { tag: 'gone' });
      for (let step = 0; step < 100; step++) await Promise.resolve();
      publish('order');
      await saved.then(() => runner.rollbackTransaction()).then(() => runner.release());
    };
    expect(await bank.run(handler)).toEqual(refusedFor('after an event was published'));
  });

  describe('with a subscriber that has a commit hook', () => {
    beforeEach(() => void bank.db.subscribers.push({ afterTransactionCommit: ignore }));

    it('is refused after a save() that failed halfway', async () => {
      const rows = [0, 1].map(() => ({ tag: 'gone', once: 'taken' }));
      const handler = () => bank.rows.save(rows, { chunk: 1 }).catch(ignore);
      expect(await bank.run(handler)).toEqual(refusedFor('afterTransactionCommit'));
    });

    it('goes on after a runInTransaction() that failed before it changed a row', async () => {
      const unit = () =>
        runInTransaction(bank.db, () => bank.rows.update({ tag: 'none' }, { amount: 1 }).then(fail));
      expect(await bank.run(() => unit().catch(() => bank.rows.save({ tag: 'a' })))).toEqual(succeeded('a'));
    });
  });

  it('cannot publish for a query runner that has rolled back, until that writes again', async () => {
    const publish = await bank.publisher();
    const outcome = await bank.run(async (runner = bank.db.createQueryRunner()) => {
      await runner.startTransaction().then(() => runner.rollbackTransaction());
      expect(() => publish('gone', runner.manager)).toThrow('has ended with a rollback');
      await write(runner.manager, 'failure').then(() => publish('failure', runner.manager));
      await runner.release();
    });
    expect([outcome, await bank.events()]).toEqual([succeeded('failure'), ['failure']]);
  });

  it('can publish for a query runner in a unit after its rollback, and after its next transaction', async () => {
    const publish = await bank.publisher();
    await bank.run(async (runner = bank.db.createQueryRunner()) => {
      await runner.startTransaction().then(() => runner.rollbackTransaction());
      await runInTransaction(runner.manager, async (manager) => publish('failure', manager));
      await runner.manager.transaction((manager) => manager.query('SELECT 1'));
      publish('next', runner.manager);
      await runner.release();
    });
    expect(await bank.events()).toEqual(['failure', 'next']);
  });

  describe('in a plain transaction', () => {
    it('cannot publish for a nested one that has rolled back', async () => {
      const [publish, stop] = [await bank.publisher(), new Stop()];
      await bank.db.transaction(async (manager) => {
        let late!: Promise<unknown>;
        await manager
          .transaction((inner) => ((late = stop.wait().then(() => publish('gone', inner))), fail()))
          .catch(stop.open);
        await expect(late).rejects.toThrow('has ended with a rollback');
        publish('kept', manager);
      });
      expect(await bank.events()).toEqual(['kept']);
    });

    it.each(['row', 'event'])(
      "cannot commit once a nested rollback has taken a neighbour's %s",
      async (what) => {
        const [publish, stop] = [await bank.publisher(), new Stop()];
        const pay = async (manager: EntityManager) => (what === 'row' ? write(manager, 'a') : publish('a'));
        const work = bank.db.transaction((manager) =>
          Promise.all([
            manager.transaction(() => stop.wait().then(fail)).catch(ignore),
            stop.reached.then(() => runInTransaction<unknown>(bank.db, pay)).then(stop.open),
          ]),
        );
        await expect(work).rejects.toThrow(what === 'row' ? 'other code had written' : 'after an event');
      },
    );

    it('cannot commit once a nested rollback has taken half of a unit that is still open', async () => {
      const [debited, rolledBack] = [new Stop(), new Stop()];
      let transfer!: Promise<unknown>;
      const unit = async (manager: EntityManager) => {
        await write(manager, 'debit').then(debited.open);
        await rolledBack.wait().then(() => write(manager, 'credit'));
      };
      const work = bank.db.transaction(async (manager) => {
        const nested = () => (
          (transfer = runInTransaction(bank.db, unit).catch(ignore)),
          debited.wait().then(fail)
        );
        await manager.transaction(nested).catch(rolledBack.open);
        await transfer;
      });
      await expect(work).rejects.toThrow('other code had written');
    });

    it("cannot write for a unit that has rolled back, in the query runner's next transaction", async () => {
      const [runner, stop] = [bank.db.createQueryRunner(), new Stop()];
      bank.later(() => runner.release());
      let credit!: Promise<unknown>;
      const unit = (manager: EntityManager) =>
        Promise.all([fail(), (credit = stop.wait().then(() => write(manager, 'gone')))]);
      await runner.manager.transaction((manager) => runInTransaction(manager, unit).catch(ignore));
      await runner.manager.transaction(
        () => (stop.open(), expect(credit).rejects.toThrow('has ended with a rollback')),
      );
    });
  });

  describe('after a plain transaction', () => {
    it('cannot commit the rest of one whose rollback is under way', async () => {
      const runner = bank.db.createQueryRunner();
      bank.later(() => runner.release());
      let late!: Promise<unknown>;
      const credit = () => runInTransaction(runner.manager, (inner) => write(inner, 'gone')).catch(String);
      bank.db.subscribers.push({
        beforeQuery: ({ query }) => void (query === 'ROLLBACK' && (late ??= credit())),
      });
      await runner.startTransaction().then(() => runner.rollbackTransaction());
      expect(await late).toContain('has ended with a rollback');
    });

    it('cannot commit the rest of one whose commit has failed', async () => {
      const stop = new Stop();
      let late!: Promise<unknown>;
      bank.db.subscribers.push({ beforeTransactionCommit: fail });
      const listener = () =>
        stop.wait().then(() => runInTransaction(bank.db, (inner) => write(inner, 'gone')));
      await bank.db
        .transaction(() => ((late = listener()), runInTransaction(bank.db, (inner) => write(inner, 'debit'))))
        .catch(stop.open);
      await expect(late).rejects.toThrow('has ended with a rollback');
    });

    it.each(['the data source', 'its manager', 'its manager, in another call tree'])(
      'cannot commit the rest of one that has rolled back, through %s',
      async (source) => {
        const stop = new Stop();
        const credit = (manager: EntityManager) =>
          runInTransaction(source === 'the data source' ? bank.db : manager, (inner) => write(inner, 'gone'));
        let [kept, late] = [] as unknown as [EntityManager, Promise<unknown> | undefined];
        const work = (manager: EntityManager) => {
          kept = manager;
          if (!source.includes('another')) late = stop.wait().then(() => credit(manager));
          return runInTransaction(bank.db, (inner) => write(inner, 'debit')).then(fail);
        };
        await bank.db.transaction(work).catch(stop.open);
        await expect(late ?? credit(kept)).rejects.toThrow('has ended with a rollback');
      },
    );

    it('gets a connection with no open transaction, though a refused commit had no rollback', async () => {
      await bank.reconnect({ poolSize: 1 });
      const [publish, runner] = [await bank.publisher(), bank.db.createQueryRunner()];
      await runner.startTransaction();
      publish('gone', runner.manager);
      await write(runner.manager, 'gone');
      await runner.query('ROLLBACK TO SAVEPOINT missing').catch(ignore);
      await expect(runner.commitTransaction().finally(() => runner.release())).rejects.toThrow('savepoint');
      await bank.rows.insert({ tag: 'next' });
      expect(await bank.tags()).toEqual(['next']);
    });

    it('can still use the manager of a runInTransaction() that had joined it', async () => {
      const kept = await bank.db.transaction(() => runInTransaction(bank.db, async (manager) => manager));
      await write(kept, 'late');
      expect(await bank.tags()).toEqual(['late']);
    });
  });

  if (kind === 'mysql') {
    it('is refused if it rolls back to a savepoint whose name a unit has taken', async () => {
      const handler = async () => {
        await bank.db.query('SAVEPOINT own');
        await bank.rows.insert({ tag: 'gone' });
        await bank.db.transaction((manager) => manager.query('SAVEPOINT own'));
        await bank.db.query('ROLLBACK TO SAVEPOINT own');
      };
      expect(await bank.run(handler)).toEqual(refusedFor('replaced by another of its name'));
    });

    it('gets the connection back that a late stream has used', async () => {
      await bank.reconnect({ poolSize: 2 });
      for (let round = 0; round < 3; round++) {
        const kept = await runInTransaction(bank.db, async (manager) => manager);
        expect(await (await kept.queryRunner!.stream('SELECT 1')).toArray()).toHaveLength(1);
      }
    });

    it('has a transaction of its own once a statement has ended the plain one', async () => {
      const publish = await bank.publisher();
      bank.later(() => bank.outside.query('DROP TABLE made'));
      await bank.db.transaction(async (manager) => {
        await manager.query('CREATE TABLE made (id int)');
        await runInTransaction(bank.db, (inner) => write(inner, 'seed').then(() => publish('seed')));
      });
      expect([await bank.tags(), await bank.events()]).toEqual([['seed'], ['seed']]);
    });
    return;
  }

  const sign = (runner: Pick<EntityManager, 'query'>) =>
    runner.query(
      "INSERT INTO bank_rows (tag) SELECT 'by ' || coalesce(current_setting('app.tenant', true), '')",
    );

  it('does not get back a setting that a unit has reset', async () => {
    const handler = async () => {
      await runInTransaction(bank.db, (m) =>
        m.query("SET app.tenant = 'a'").then(() => m.query('RESET app.tenant')),
      );
      await bank.db.transaction(fail).catch(ignore);
      await sign(bank.db);
    };
    expect(await bank.run(handler)).toEqual(succeeded('by '));
  });

  it("does not get back a setting that the app's own savepoint has undone", async () => {
    const handler = async () => {
      await bank.db.query('SAVEPOINT own');
      await bank.db.query("SET LOCAL app.tenant = 'a'");
      await runInTransaction(bank.db, (manager) => manager.query("SET LOCAL app.tenant = 'b'"));
      await bank.db.query('ROLLBACK TO SAVEPOINT own').then(() => sign(bank.db));
    };
    expect(await bank.run(handler)).toEqual(succeeded('by '));
  });

  it('keeps the setting that its own query runner made before its transaction', async () => {
    const asTenant = async (tenant: string, runner = bank.db.createQueryRunner()) => {
      await runner.query(`SET app.tenant = '${tenant}'`);
      await runner.manager.transaction(sign);
      await runner.query('RESET app.tenant').then(() => runner.release());
    };
    const handler = () => Promise.all([asTenant('a'), asTenant('b')]).then(() => sign(bank.db));
    expect(await bank.run(handler)).toEqual(succeeded('by ', 'by a', 'by b'));
  });

  it('can still choose its isolation level after a setting', async () => {
    const [{ transaction_isolation: level }] = await runInTransaction(bank.db, async (manager) => {
      await manager.query("SET LOCAL lock_timeout = '5s'");
      await manager.query('SET TRANSACTION ISOLATION LEVEL SERIALIZABLE');
      return manager.query('SHOW transaction_isolation');
    });
    expect(level).toBe('serializable');
  });

  it('can write after a read-only transaction that was the first step of a runInTransaction()', async () => {
    const report = () => bank.db.transaction((manager) => manager.query('SET TRANSACTION READ ONLY'));
    const handler = () => runInTransaction(bank.db, (manager) => report().then(() => write(manager, 'a')));
    expect(await bank.run(handler)).toEqual(succeeded('a'));
  });

  it('does not get the session of a query runner that the commit has passed', async () => {
    const stop = new Stop();
    let job!: Promise<unknown>;
    await bank.run(async () => {
      const runner = bank.db.createQueryRunner();
      await runner.query("SET app.tenant = 'a'");
      job = stop.wait().then(() => sign(runner));
    });
    await sign(bank.db);
    stop.open();
    await expect(job).rejects.toThrow('the setting is gone');
    expect(await bank.tags()).toEqual(['by ']);
  });

  it('keeps the session of a query runner that starts its work after the commit', async () => {
    const stop = new Stop();
    const job = async (runner = bank.db.createQueryRunner()) => {
      await stop.wait();
      await runner.query("SET app.tenant = 'a'");
      await runner.manager.transaction(() => sign(bank.db));
      await sign(bank.db);
      await sign(runner)
        .then(() => runner.query('RESET app.tenant'))
        .then(() => runner.release());
    };
    let done!: Promise<void>;
    await bank.run(() => void (done = job()));
    stop.open();
    await done;
    expect(await bank.tags()).toEqual(['by ', 'by ', 'by a']);
  });

  it('is told of no commit if a statement had failed before a runInTransaction() joined', async () => {
    const work = bank.db.transaction(async (manager) => {
      await manager.query('SELECT 1 / 0').catch(ignore);
      await runInTransaction(bank.db, async () => undefined);
    });
    await expect(work).rejects.toThrow('a statement has failed');
  });
});
