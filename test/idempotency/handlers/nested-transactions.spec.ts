import { setTimeout as sleep } from 'node:timers/promises';
import { HttpException } from '@nestjs/common';
import { runInTransaction } from 'nestjs-guardia/typeorm';
import type { EntityManager, QueryRunner } from 'typeorm';
import { afterCommit } from '#core';
import { eventually, Stop } from '../../support/waiting.js';
import { describeBank, ignore, refusedFor, Row, succeeded } from '../support/bank.js';
import { expectReplay } from '../support/requests.js';

const fail = () => Promise.reject(new Error('refused'));
const write = (manager: EntityManager, tag: string) => manager.insert(Row, { tag });
const OVERLAP = 'other code had written or locked rows in between';

describeBank('nested transactions in a handler', (bank, kind) => {
  const failing = (tag: string) =>
    bank.db.transaction((manager) => write(manager, tag).then(() => sleep(20).then(fail))).catch(ignore);

  /** As Nest's manual shows it. */
  async function withRunner(work: (runner: QueryRunner) => Promise<unknown>) {
    const runner = bank.db.createQueryRunner();
    await runner.connect();
    await runner.startTransaction();
    try {
      await work(runner);
      await runner.commitTransaction();
    } catch {
      await runner.rollbackTransaction();
    } finally {
      if (runner.isTransactionActive) await runner.rollbackTransaction();
      await runner.release();
    }
  }

  it('keeps a write that runs beside a failing nested transaction', async () => {
    const handler = () =>
      Promise.all([bank.rows.save({ tag: 'a' }), failing('gone'), bank.rows.save({ tag: 'b' })]);
    expect(await bank.run(handler)).toEqual(succeeded('a', 'b'));
  });

  it('makes a write wait that arrives in the middle of a failing nested transaction', async () => {
    const stop = new Stop();
    const points = () =>
      bank.db.transaction((manager) => write(manager, 'gone').then(() => stop.wait().then(fail)));
    const pay = () => Promise.all([bank.rows.insert({ tag: 'a' }), sleep(30).then(stop.open)]);
    expect(await bank.run(() => Promise.allSettled([points(), stop.reached.then(pay)]))).toEqual(
      succeeded('a'),
    );
  });

  it("lets a query runner's transaction pause while another waits to start", async () => {
    const unit = (tag: string, end: () => unknown) =>
      withRunner(({ manager }) => write(manager, tag).then(() => sleep(400).then(end)));
    expect(await bank.run(() => Promise.all([unit('gone', fail), unit('a', ignore)]))).toEqual(
      succeeded('a'),
    );
  });

  it('serves a unit of work that goes by isTransactionActive', async () => {
    const unit = async (work: (manager: EntityManager) => Promise<unknown>) => {
      const runner = bank.db.createQueryRunner();
      if (!runner.isTransactionActive) await runner.startTransaction();
      await work(runner.manager).then(() => runner.commitTransaction(), ignore);
      if (runner.isTransactionActive) await runner.rollbackTransaction();
      await runner.release();
    };
    const sound = () =>
      unit((manager) => manager.count(Row).then(fail)).then(() => unit((manager) => write(manager, 'a')));
    expect(await bank.run(sound)).toEqual(succeeded('a'));
    const undone = () => unit((manager) => write(manager, 'gone').then(fail));
    expect(await bank.run(undone)).toEqual(refusedFor('without having started', 'a'));
  });

  it("fails rather than lose an event that a branch published beside a query runner's rollback", async () => {
    const stop = new Stop();
    const order = () =>
      stop.reached
        .then(() => sleep(1))
        .then(() => afterCommit(ignore))
        .then(stop.open);
    const handler = () => Promise.all([withRunner(() => stop.wait().then(fail)), order()]);
    expect(await bank.run(handler)).toEqual(refusedFor('after an event was published'));
  });

  it("does not show a branch the writes that another branch's rollback will take", async () => {
    let seen;
    const count = async () => (seen = await sleep(10).then(() => bank.rows.count()));
    await bank.run(() => Promise.all([failing('gone'), count()]));
    expect(seen).toBe(0);
  });

  it('keeps apart nested transactions that share one manager', async () => {
    const handler = () =>
      bank.db.transaction((manager) =>
        Promise.allSettled([
          manager.transaction((inner) => write(inner, 'gone').then(() => sleep(20).then(fail))),
          manager.transaction((inner) => write(inner, 'a')),
          write(manager, 'b'),
        ]),
      );
    expect(await bank.run(handler)).toEqual(succeeded('a', 'b'));
  });

  it('keeps apart two query runners and a repository under Promise.all', async () => {
    const handler = () =>
      Promise.all([
        withRunner(({ manager }) => write(manager, 'gone').then(() => sleep(20).then(fail))),
        withRunner(({ manager }) => write(manager, 'a')),
        sleep(5).then(() => bank.rows.save({ tag: 'b' })),
      ]);
    expect(await bank.run(handler)).toEqual(succeeded('a', 'b'));
  });

  it("commits a repository's write that was made in the middle of a query runner's transaction", async () => {
    const handler = () =>
      withRunner(({ manager }) => write(manager, 'a').then(() => bank.rows.save({ tag: 'b' })));
    expect(await bank.run(handler)).toEqual(succeeded('a', 'b'));
  });

  it('keeps such a write through the rollback if it came before all of the runner', async () => {
    const handler = () =>
      withRunner(async ({ manager }) => {
        await bank.rows.save({ tag: 'a' });
        await write(manager, 'gone').then(fail);
      });
    expect(await bank.run(handler)).toEqual(succeeded('a'));
  });

  it('writes nothing if the rollback would take such a write', async () => {
    const handler = () =>
      withRunner(async ({ manager }) => {
        await write(manager, 'gone');
        await bank.rows.save({ tag: 'payment' }).then(fail);
      });
    expect(await bank.run(handler)).toEqual(refusedFor(OVERLAP));
  });

  it("writes nothing if the rollback would take an outer manager's write", async () => {
    const handler = () =>
      bank.db.transaction((outer) =>
        bank.db
          .transaction((inner) => write(inner, 'gone').then(() => write(outer, 'payment').then(fail)))
          .catch(ignore),
      );
    expect(await bank.run(handler)).toEqual(refusedFor(OVERLAP));
  });

  it('does not wait for ever when a nested transaction waits for a statement outside it', async () => {
    const handler = async () => {
      const stop = new Stop();
      const lookup = stop.reached.then(() => bank.rows.count());
      await bank.db.transaction(async (manager) => {
        void stop.wait();
        await write(manager, `count ${await lookup}`);
      });
    };
    expect(await bank.run(handler)).toEqual(succeeded('count 0'));
  });

  it('refuses the late write of a branch whose nested transaction has rolled back', async () => {
    const handler = async () => {
      let late!: Promise<unknown>;
      await bank.db
        .transaction((manager) =>
          Promise.all([fail(), (late = sleep(30).then(() => write(manager, 'late')))]),
        )
        .catch(ignore);
      await bank.rows.save({
        tag: await late.then(
          () => 'written',
          () => 'refused',
        ),
      });
    };
    expect(await bank.run(handler)).toEqual(succeeded('refused'));
  });

  it('writes nothing if a query runner is released in its transaction', async () => {
    const handler = async () => {
      const runner = bank.db.createQueryRunner();
      await runner.startTransaction();
      await write(runner.manager, 'gone');
      await runner.release();
    };
    expect(await bank.run(handler)).toEqual(refusedFor('released in the middle'));
  });

  it('writes nothing if the handler swallows the refusal of its ROLLBACK', async () => {
    const handler = () => bank.rows.save({ tag: 'gone' }).then(() => bank.db.query('ROLLBACK').catch(ignore));
    expect(await bank.run(handler)).toEqual(refusedFor('would end the transaction'));
  });

  it('rolls a failed runInTransaction back alone', async () => {
    const half = () => runInTransaction(bank.db, (manager) => write(manager, 'half').then(fail));
    expect(await bank.run(() => half().catch(ignore))).toEqual(succeeded());
    expect(await bank.run(() => bank.db.transaction(half).catch(ignore))).toEqual(succeeded());
  });

  it('goes on after a runInTransaction that failed before it changed a row', async () => {
    const refuse = () =>
      runInTransaction(bank.db, () => bank.rows.update({ tag: 'none' }, { amount: 1 }).then(fail));
    expect(await bank.run(() => refuse().catch(() => bank.rows.save({ tag: 'a' })))).toEqual(succeeded('a'));
  });

  it('drops the callbacks of whatever rolls back, and only those', async () => {
    const called: string[] = [];
    const note = (name: string) => afterCommit(() => called.push(name));
    await bank.run(async () => {
      await withRunner(() => note('runner').then(fail));
      await bank.db.query(kind === 'mysql' ? '/* app */ SAVEPOINT `Own`' : 'SELECT 1; SAVEPOINT "own"');
      await note('savepoint');
      await bank.db.query('ROLLBACK TO SAVEPOINT own /* app */');
      await Promise.all([failing('gone'), sleep(10).then(() => note('beside'))]);
    });
    await eventually(() => expect(called).toEqual(['beside']));
  });

  if (kind === 'postgres') {
    it('does not keep what a trigger wrote for a statement that changed no row', async () => {
      await bank.outside.query(`
        CREATE FUNCTION keep() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN UPDATE bank_rows SET tag = ''deleted''; RETURN NULL; END';
        CREATE TRIGGER keep BEFORE DELETE ON bank_rows FOR EACH ROW EXECUTE FUNCTION keep()`);
      bank.later(() => bank.outside.query('DROP FUNCTION keep CASCADE'));
      const { id } = await bank.rows.save({ tag: 'known' });
      const handler = () =>
        withRunner(({ manager }) =>
          manager.delete(Row, id).then(() => bank.rows.save({ tag: 'a' }).then(fail)),
        );
      expect(await bank.run(handler)).toEqual(refusedFor(OVERLAP, 'known'));
    });

    it('goes on after a parameter that the driver could not encode', async () => {
      const bad = () => bank.db.transaction((manager) => manager.query('SELECT $1::json', [{ amount: 1n }]));
      expect(await bank.run(() => bad().catch(() => bank.rows.save({ tag: 'a' })))).toEqual(succeeded('a'));
    });
  }

  describe('after a caught error', () => {
    const duplicate = (manager = bank.db.manager) => manager.insert(Row, { tag: 'gone', once: 'taken' });
    beforeEach(() => bank.rows.insert({ tag: 'known', once: 'taken' }));

    it('goes on if a nested transaction has rolled it back', async () => {
      const handler = () => bank.db.transaction(duplicate).catch(() => bank.rows.save({ tag: 'a' }));
      expect(await bank.run(handler)).toEqual(succeeded('a', 'known'));
    });

    it('goes on if the unit around a later one has rolled it back', async () => {
      const read = () => runInTransaction(bank.db, () => bank.rows.count());
      const unit = () => runInTransaction(bank.db, () => duplicate().catch(read).then(fail));
      expect(await bank.run(() => unit().catch(() => bank.rows.save({ tag: 'a' })))).toEqual(
        succeeded('a', 'known'),
      );
    });

    it("writes nothing if the rollback of that error would take another's write", async () => {
      const handler = () =>
        withRunner(({ manager }) =>
          write(manager, 'gone')
            .then(() => bank.rows.insert({ tag: 'payment' }))
            .then(() => duplicate(manager)),
        );
      expect(await bank.run(handler)).toEqual(refusedFor(OVERLAP, 'known'));
    });

    it('never says "paid" without the payment, whatever follows the error', async () => {
      const api = await bank.serve(async () => {
        await bank.rows.save({ tag: 'payment' });
        await duplicate().catch(ignore);
        await bank.db.transaction((manager) => manager.query('SELECT 1')).catch(ignore);
      });
      const send = api.withOneKey();
      const outcome = [(await send()).status, (await send()).status, await bank.tags()];
      expect(outcome).toEqual(kind === 'mysql' ? [201, 201, ['known', 'payment']] : [500, 500, ['known']]);
      if (kind === 'postgres') expect(api.errors()).toContain('duplicate key');
    });

    it('stores a refusal that the handler makes of it', async () => {
      const api = await bank.serve(() =>
        duplicate().catch(() => Promise.reject(new HttpException('Taken.', 409))),
      );
      const send = api.withOneKey();
      const first = await send();
      expectReplay(await send(), first);
    });
  });
});
