import { setTimeout as sleep } from 'node:timers/promises';
import { HttpException } from '@nestjs/common';
import { outsideTransaction } from 'nestjs-guardia/typeorm';
import type { EntityManager } from 'typeorm';
import { Stop } from '../../support/waiting.js';
import { describeBank, ignore, Row, times, type RouteSetup } from '../support/bank.js';

const refuse = () => Promise.reject(new HttpException('Short.', 402));

// Each test shows a limit that the manual states, and then its remedy.
describeBank('what follows from one transaction', (bank, kind) => {
  it.each<[string, (work: () => Promise<unknown>) => Promise<unknown>, string[]]>([
    ["is rolled back with its first caller's transaction", (work) => work(), ['payment']],
    ['stays with outsideTransaction', outsideTransaction, ['payment', 'rate']],
  ])('work that requests share %s', async (_title, run, tags) => {
    let shared: Promise<unknown> | undefined;
    const api = await bank.serve(async ({ isRefused }) => {
      await (shared ??= run(() => bank.rows.insert({ tag: 'rate' })));
      await (isRefused ? refuse() : bank.rows.insert({ tag: 'payment' }));
    });
    await api.pay({ isRefused: true });
    expect([(await api.pay({})).status, await bank.tags()]).toEqual([201, tags]);
  });

  const withdraw = async (manager: EntityManager) => {
    if ((await manager.sum(Row, 'amount'))! < 100) await refuse();
    await manager.insert(Row, { tag: 'entry', amount: -100 });
  };
  const lock = (manager: EntityManager, id: number) =>
    manager.findOne(Row, { where: { id }, lock: { mode: 'pessimistic_write' } });

  async function balanceAfterTwo(handler: (id: number) => Promise<unknown>, setup?: RouteSetup) {
    await bank.rows.clear();
    const { id } = await bank.rows.save({ tag: 'account', amount: 100 });
    const api = await bank.serve(() => handler(id), setup);
    await times(2, () => api.pay());
    return bank.rows.sum('amount');
  }

  /** Lets its callers go on once there are two. */
  function meeting() {
    const stop = new Stop();
    let count = 0;
    return () => (++count === 2 && stop.open(), stop.wait());
  }

  it('a mutex around an inner transaction is free before the commit, but a row lock is not', async () => {
    let last: Promise<unknown> = Promise.resolve();
    const withMutex = (work: () => Promise<unknown>) => (last = last.catch(ignore).then(work));
    const meet = meeting();
    expect(await balanceAfterTwo(() => withMutex(() => bank.db.transaction(withdraw)).then(meet))).toBe(-100);
    const withRowLock = (id: number) =>
      bank.db.transaction((manager) => lock(manager, id).then(() => withdraw(manager))).then(() => sleep(50));
    expect(await balanceAfterTwo(withRowLock)).toBe(0);
  });

  it("a row lock does not keep out the request's own listener, unless that runs after the unit", async () => {
    const balanceWith = async (moment: 'inside' | 'after') => {
      await bank.rows.clear();
      const { id } = await bank.rows.save({ tag: 'account', amount: 100 });
      const takeFee = () => bank.db.transaction((manager) => manager.decrement(Row, { id }, 'amount', 1));
      await bank.run(async () => {
        await bank.db.transaction(async (manager) => {
          const { amount } = (await lock(manager, id))!;
          if (moment === 'inside') void takeFee();
          await sleep(50).then(() => manager.update(Row, id, { amount: amount - 10 }));
        });
        if (moment === 'after') void takeFee();
      });
      return bank.rows.sum('amount');
    };
    expect([await balanceWith('inside'), await balanceWith('after')]).toEqual([90, 89]);
  });

  if (kind !== 'mysql') return;

  it("a lock after a read and a write keeps the request's snapshot, but not under READ COMMITTED", async () => {
    const handler = (meet: () => Promise<void>) => async (id: number) => {
      await bank.rows.count();
      await bank.rows.insert({ tag: 'attempt' });
      await meet();
      await bank.db.transaction((manager) => lock(manager, id).then(() => withdraw(manager)));
    };
    expect(await balanceAfterTwo(handler(meeting()))).toBe(-100);
    const guardia = { idempotency: { isolationLevel: 'READ COMMITTED' } } as const;
    expect(await balanceAfterTwo(handler(meeting()), { guardia })).toBe(0);
  });
});
