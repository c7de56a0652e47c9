import { setTimeout as sleep } from 'node:timers/promises';
import { HttpException } from '@nestjs/common';
import { runInTransaction, transactionManager } from 'nestjs-guardia/typeorm';
import type { EntityManager, QueryRunner } from 'typeorm';
import { Stop } from '../../support/waiting.js';
import { describeBank, ignore, refusedFor, Row, succeeded, times } from '../support/bank.js';

type Work = (manager: EntityManager) => Promise<unknown>;

const fail = () => Promise.reject(new Error('refused'));
const write = (manager: EntityManager, tag: string) => manager.insert(Row, { tag });
const outcomeOf = (work: Promise<unknown>) =>
  work.then(
    () => 'resolved',
    () => 'rejected',
  );

describeBank('a unit of work', (bank, kind) => {
  let publish: Awaited<ReturnType<typeof bank.publisher>>;
  beforeEach(async () => void (publish = await bank.publisher()));

  async function onRunner(work: Work, runner = bank.db.createQueryRunner()) {
    await runner.startTransaction();
    try {
      await work(runner.manager);
      await runner.commitTransaction();
    } catch (error) {
      await runner.rollbackTransaction();
      throw error;
    } finally {
      await runner.release();
    }
  }

  const WAYS: Record<string, (work: Work) => Promise<unknown>> = {
    'dataSource.transaction': (work) => bank.db.transaction(work),
    "an own manager's transaction": (work) => bank.db.createEntityManager().transaction(work),
    "the current manager's transaction": (work) => transactionManager(bank.db).transaction(work),
    "a query runner's transaction": onRunner,
    'a transaction that goes on using the current manager': (work) => {
      const manager = transactionManager(bank.db);
      return manager.queryRunner ? manager.transaction(() => work(manager)) : manager.transaction(work);
    },
    'runInTransaction on the data source': (work) => runInTransaction(bank.db, work),
    'runInTransaction on a manager': (work) => runInTransaction(transactionManager(bank.db), work),
  };

  const transfer =
    (tag: string, between: () => unknown = ignore): Work =>
    async (manager) => {
      await write(manager, `${tag} debit`);
      publish(tag, manager);
      await between();
      await write(manager, `${tag} credit`);
    };
  const pay = () => bank.rows.insert({ tag: 'payment' });
  const WITH_FEE = [['fee credit', 'fee debit', 'payment'], ['fee']];
  const committed = async () => [await bank.tags(), await bank.events()];

  describe.each(Object.entries(WAYS))('through %s', (_way, unit) => {
    it('rolls back alone, with its events', async () => {
      const handler = () => Promise.allSettled([unit(transfer('gone', fail)), unit(transfer('fee')), pay()]);
      expect((await bank.run(handler)).status).toBe(201);
      expect(await committed()).toEqual(WITH_FEE);
    });

    it('is whole whenever it starts without being awaited', async () => {
      let start!: () => Promise<unknown>;
      const api = await bank.serve(() => start());
      const query = bank.db.driver.createQueryRunner('master').constructor.prototype;
      const [expectedRows, expectedEvents]: [string[], string[]] = [[], []];
      for (const moment of ['before', 'during', 'after']) {
        const [ready, outcomes] = [new Stop(), [] as Promise<string>[]];
        const original = query.query;
        const spy = jest.spyOn(query, 'query').mockImplementation(function (this: unknown, sql, ...rest) {
          if (sql === 'COMMIT' && moment === 'during') ready.open();
          return original.call(this, sql, ...rest);
        });
        start = async () => {
          for (const between of [() => sleep(10), fail]) {
            const tag = between === fail ? 'gone' : moment;
            outcomes.push(outcomeOf(ready.wait().then(() => unit(transfer(tag, between)))));
          }
          if (moment === 'before') ready.open();
        };
        const { status } = await api.pay().finally(() => spy.mockRestore());
        ready.open();
        expect([status, await Promise.all(outcomes)]).toEqual([201, ['resolved', 'rejected']]);
        expectedRows.push(`${moment} credit`, `${moment} debit`);
        expectedEvents.push(moment);
      }
      expect(await committed()).toEqual([expectedRows.sort(), expectedEvents.sort()]);
    });

    it('fails if it starts after the rollback', async () => {
      const stop = new Stop();
      let late!: Promise<string>;
      await bank.run(() => ((late = outcomeOf(stop.wait().then(() => unit(transfer('gone'))))), fail()));
      stop.open();
      expect([await late, await committed()]).toEqual(['rejected', [[], []]]);
    });
  });

  it('is whole after the commit, on the manager that the request had', async () => {
    let kept!: EntityManager;
    await bank.run(async () => void (kept = await pay().then(() => transactionManager(bank.db))));
    const half = transfer('gone', () => sleep(30).then(fail));
    await Promise.allSettled([
      kept.transaction(() => half(kept)),
      bank.db.transaction(() => half(kept)),
      runInTransaction(kept, () => half(kept)),
      kept.transaction(() => transfer('fee')(kept)),
    ]);
    expect(await committed()).toEqual(WITH_FEE);
  });

  it('keeps the commit waiting while it pauses', async () => {
    const pausing = () =>
      runInTransaction(
        bank.db,
        transfer('gone', () => sleep(1300).then(fail)),
      );
    expect(await bank.run(() => pay().then(() => void pausing().catch(ignore)))).toEqual(
      succeeded('payment'),
    );
  });

  it('rolls the request back if it does not finish in time', async () => {
    const stop = new Stop();
    let unit!: Promise<string>;
    const handler = async () =>
      void (unit = outcomeOf(
        runInTransaction(
          bank.db,
          transfer('gone', () => stop.wait()),
        ),
      ));
    expect(await bank.run(handler, { guardia: { storeTimeoutMs: 300 } })).toEqual(refusedFor('still open'));
    stop.open();
    expect([await unit, await committed()]).toEqual(['rejected', [[], []]]);
  });

  it('fails if it starts during a commit that fails', async () => {
    const refusing = new Stop();
    let late!: Promise<string>;
    const beforeQuery = ({ query }: { query: string }) =>
      void (query.includes('guardia_outbox') && refusing.open());
    await bank.withSql(
      'ALTER TABLE guardia_outbox RENAME TO away',
      'ALTER TABLE away RENAME TO guardia_outbox',
    );
    bank.db.subscribers.push({ beforeQuery });
    const handler = async () => {
      publish('payment');
      late = outcomeOf(refusing.wait().then(() => bank.db.transaction((manager) => write(manager, 'fee'))));
    };
    expect([(await bank.run(handler)).status, await late, await bank.tags()]).toEqual([500, 'rejected', []]);
  });

  it('does not keep the commit waiting for ever when units follow each other', async () => {
    let [count, isOver] = [0, false];
    let chain!: Promise<void>;
    const handler = async () => {
      chain = (async () => {
        while (!isOver) await bank.db.transaction(transfer(String(count++)));
      })();
    };
    const { status } = await bank.run(handler, { guardia: { storeTimeoutMs: 300 } });
    isOver = true;
    await chain;
    expect([status, ...(await committed()).map(({ length }) => length)]).toEqual([201, 2 * count, count]);
  });

  it.each([0, 1000])('commits the event of a listener that saves a row after %i awaits', async (awaits) => {
    const listener = async () => {
      for (let count = 0; count < awaits; count++) await Promise.resolve();
      await bank.rows.save({ tag: 'fee' });
      publish('fee');
    };
    await bank.run(() => pay().then(() => void listener()));
    expect(await committed()).toEqual([['fee', 'payment'], ['fee']]);
  });

  it('waits for code that has skipped its start because a transaction was active', async () => {
    const unit = async (runner: QueryRunner) => {
      if (!runner.isTransactionActive) await runner.startTransaction();
      await transfer('gone', () => sleep(1300).then(fail))(runner.manager).catch(() =>
        runner.rollbackTransaction(),
      );
      await runner.release();
    };
    expect(await bank.run(() => void unit(bank.db.createQueryRunner()))).toEqual(
      refusedFor('without having started'),
    );
  });

  it('does not commit half the work of code that has skipped its start, and outlasts the wait', async () => {
    const stop = new Stop();
    let late!: Promise<string>;
    const unit = async (runner: QueryRunner) => {
      if (!runner.isTransactionActive) await runner.startTransaction();
      await transfer('gone', () => stop.wait())(runner.manager).finally(() => runner.release());
    };
    const handler = () => void (late = outcomeOf(unit(bank.db.createQueryRunner())));
    const result = await bank.run(handler, { guardia: { storeTimeoutMs: 300 } });
    stop.open();
    expect([result, await late, ...(await committed())]).toEqual([
      refusedFor('still open'),
      'rejected',
      [],
      [],
    ]);
  });

  it('is refused if it has skipped its start, and rolls back after a nested transaction', async () => {
    const unit = async (runner: QueryRunner) => {
      if (!runner.isTransactionActive) await runner.startTransaction();
      await write(runner.manager, 'gone');
      await runner.manager
        .transaction(fail)
        .catch(() => (runner.isTransactionActive ? runner.rollbackTransaction() : undefined))
        .finally(() => runner.release());
    };
    expect(await bank.run(() => unit(bank.db.createQueryRunner()).catch(ignore))).toEqual(
      refusedFor('without having started'),
    );
  });

  it("does not let a subscriber take a write after a query runner's transaction for committed", async () => {
    const sent: string[] = [];
    bank.db.subscribers.push({
      afterInsert: ({ queryRunner, entity }) =>
        void (queryRunner.isTransactionActive || sent.push(entity.tag)),
    });
    const { tags } = await bank.run(async (runner = bank.db.createQueryRunner()) => {
      await runner.manager.transaction(fail).catch(() => write(runner.manager, 'gone'));
      await runner.release().then(fail);
    });
    expect([tags, sent]).toEqual([[], []]);
  });

  it("gives subscribers a query runner's data after its transaction too", async () => {
    const actors: unknown[] = [];
    bank.db.subscribers.push({ afterInsert: ({ queryRunner }) => void actors.push(queryRunner.data.actor) });
    await bank.run(async (runner = bank.db.createQueryRunner()) => {
      runner.data = { actor: 'ana' };
      await runner.manager.transaction(fail).catch(() => write(runner.manager, 'failure'));
      await runner.release();
    });
    expect(actors).toEqual(['ana']);
  });

  it('is a whole save(), of which no row stays after an error', async () => {
    await bank.rows.insert({ tag: 'known', once: 'taken' });
    const rows = [{ tag: 'gone' }, { tag: 'gone', once: 'taken' }];
    const handler = () => bank.rows.save(rows, { chunk: 1 }).catch(pay);
    expect(await bank.run(handler)).toEqual(succeeded('known', 'payment'));
  });

  it('commits many that run side by side', async () => {
    const one = (index: number) => bank.db.transaction(transfer(String(index), index % 2 ? fail : ignore));
    await bank.run(() => times(100, (index) => one(index).catch(ignore)));
    expect((await committed()).map(({ length }) => length)).toEqual([100, 50]);
  });

  it('is refused as a failed runInTransaction that a commit hook would take for committed', async () => {
    const half = () => runInTransaction(bank.db, transfer('gone', fail));
    bank.db.subscribers.push({ afterTransactionCommit: ignore });
    expect(await bank.run(() => half().catch(ignore))).toEqual(refusedFor('afterTransactionCommit'));
    expect(await bank.run(() => bank.db.transaction(half).catch(pay))).toEqual(succeeded('payment'));
  });

  describe("in a query runner's transaction that rolls back", () => {
    const payOut = (announce: () => unknown) => () =>
      onRunner((manager) => write(manager, 'payout').then(announce).then(fail)).catch(ignore);

    it('loses an event that directly follows one of its statements', async () => {
      expect([await bank.run(payOut(() => publish('payout'))), await bank.events()]).toEqual([
        succeeded(),
        [],
      ]);
    });

    it.each<[string, () => unknown]>([
      ['runInTransaction', () => runInTransaction(bank.db, async () => publish('payout'))],
      [
        "runInTransaction's manager",
        () => runInTransaction(bank.db, async (manager) => publish('payout', manager)),
      ],
      ['dataSource.transaction', () => bank.db.transaction(async () => publish('payout'))],
    ])('is refused if a helper has published through %s', async (_helper, announce) => {
      const outcome = await bank.run(payOut(announce));
      expect([outcome, await bank.events()]).toEqual([refusedFor('after an event was published'), []]);
    });

    it('keeps the event of a helper together with its rows', async () => {
      const helper = () => runInTransaction(bank.db, () => pay().then(() => publish('payment')));
      await bank.run(() =>
        onRunner((manager) => helper().then(() => transfer('gone', fail)(manager))).catch(ignore),
      );
      expect(await committed()).toEqual([['payment'], ['payment']]);
    });
  });

  describe('in a plain transaction', () => {
    const fee = () =>
      runInTransaction(bank.db, () => bank.rows.insert({ tag: 'fee' }).then(() => publish('fee')));

    it('commits and rolls back with it', async () => {
      await bank.db.transaction((manager) => write(manager, 'gone').then(fee).then(fail)).catch(ignore);
      expect(await committed()).toEqual([[], []]);
      await bank.db.transaction((manager) => write(manager, 'payment').then(fee));
      expect(await committed()).toEqual([['fee', 'payment'], ['fee']]);
    });

    it('rolls back alone, and with a nested transaction', async () => {
      await bank.db.transaction(async (manager) => {
        await runInTransaction(manager, transfer('gone', fail)).catch(ignore);
        await manager
          .transaction(() => runInTransaction(bank.db, transfer('nested')).then(fail))
          .catch(ignore);
        await Promise.allSettled([
          runInTransaction(
            bank.db,
            transfer('slow', () => sleep(20).then(fail)),
          ),
          runInTransaction(bank.db, transfer('fee')),
          write(manager, 'payment'),
        ]);
      });
      expect(await committed()).toEqual(WITH_FEE);
    });

    it('keeps its COMMIT waiting', async () => {
      await bank.db.transaction(async (manager) => {
        await write(manager, 'payment');
        void runInTransaction(
          bank.db,
          transfer('fee', () => sleep(50)),
        );
      });
      expect(await committed()).toEqual(WITH_FEE);
    });

    it('leaves the repositories beside it as they are in plain TypeORM', async () => {
      await bank.db.transaction(() => fee().then(pay).then(fail)).catch(ignore);
      expect(await committed()).toEqual([['payment'], []]);
    });

    it('has a transaction of its own once the callback has ended', async () => {
      let late!: Promise<unknown>;
      await bank.db.transaction(() => ((late = sleep(50).then(fee)), fail())).catch(ignore);
      await late;
      expect(await committed()).toEqual([['fee'], ['fee']]);
    });

    it('cannot ask for a stricter level', async () => {
      const strict = () => runInTransaction(bank.db, pay, { isolationLevel: 'SERIALIZABLE' });
      await expect(bank.db.transaction(strict)).rejects.toThrow('asks for SERIALIZABLE');
      await bank.db.transaction('SERIALIZABLE', strict);
      expect(await bank.tags()).toEqual(['payment']);
    });

    it('lets its query runner begin again after a commit that was refused', async () => {
      const runner = bank.db.createQueryRunner();
      const spoil: Work = async (manager) => {
        publish('gone', manager);
        await manager.query('ROLLBACK TO SAVEPOINT missing').catch(ignore);
      };
      await expect(runner.manager.transaction(spoil)).rejects.toThrow('savepoint');
      await onRunner((manager) => write(manager, 'payment').then(() => transfer('fee')(manager)), runner);
      expect(await committed()).toEqual(WITH_FEE);
    });

    if (kind === 'mysql') {
      it('works after a statement has ended that transaction, as in a migration', async () => {
        bank.later(() => bank.outside.query('DROP TABLE made'));
        await bank.db.transaction(async (manager) => {
          await manager.query('CREATE TABLE made (id int)');
          await runInTransaction(manager, (inner) => write(inner, 'seed'));
        });
        expect(await bank.tags()).toEqual(['seed']);
      });
    }
  });

  it("refuses an event for a query runner from outside the request's transaction", async () => {
    const stray = bank.db.createQueryRunner();
    await stray.startTransaction();
    const outcome = await bank.run(async () => {
      publish('stray', stray.manager);
      throw new HttpException('Short.', 402);
    });
    await stray.commitTransaction().then(() => stray.release());
    expect([outcome, await bank.events()]).toEqual([refusedFor('made before the handler started'), []]);
  });
});
