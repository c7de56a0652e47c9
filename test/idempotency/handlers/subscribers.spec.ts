import { setTimeout as sleep } from 'node:timers/promises';
import { HttpException } from '@nestjs/common';
import { mergeMap, tap } from 'rxjs';
import type { EntitySubscriberInterface, QueryRunner } from 'typeorm';
import { eventually } from '../../support/waiting.js';
import { describeBank, ignore, refusedFor, Row, succeeded, type RouteSetup } from '../support/bank.js';

const refuse = () => Promise.reject(new HttpException('Short.', 402));

describeBank("the app's subscribers", (bank) => {
  const subscribe = (subscriber: EntitySubscriberInterface) => bank.db.subscribers.push(subscriber);

  /** Notes inserts by their query runner, and announces each with what another connection sees by then. */
  function announcer() {
    const [noted, announced] = [new Map<QueryRunner, string[]>(), [] as unknown[]];
    subscribe({
      afterInsert: ({ queryRunner, entity }) =>
        void noted.set(queryRunner, [...(noted.get(queryRunner) ?? []), entity.tag]),
      afterTransactionRollback: ({ queryRunner }) => void noted.delete(queryRunner),
      async afterTransactionCommit({ queryRunner }) {
        if (queryRunner.isTransactionActive || !noted.has(queryRunner)) return;
        announced.push({ tags: noted.get(queryRunner), committed: await bank.tags(), ...queryRunner.data });
        noted.delete(queryRunner);
      },
    });
    return { noted, announced };
  }

  it('see one query runner from the inserts of repositories to the commit', async () => {
    const { announced } = announcer();
    await bank.run(() => bank.rows.save({ tag: 'a' }).then(() => bank.rows.insert({ tag: 'b' })));
    expect(announced).toEqual([{ tags: ['a', 'b'], committed: ['a', 'b'] }]);
  });

  it('hear of the commit of a nested transaction only when it is real', async () => {
    const { announced } = announcer();
    await bank.run(() => bank.db.transaction((manager) => manager.save(Row, { tag: 'a' })));
    expect(announced).toEqual([{ tags: ['a'], committed: ['a'] }]);
  });

  it('hear of a rollback if the handler fails after its nested transaction', async () => {
    const { noted, announced } = announcer();
    await bank.run(() => bank.db.transaction((manager) => manager.save(Row, { tag: 'a' })).then(refuse));
    expect([announced, noted.size]).toEqual([[], 0]);
  });

  it("get the data of a save, and no other save's", async () => {
    const { announced } = announcer();
    await bank.run(() =>
      Promise.all(['a', 'b'].map((tag) => bank.rows.save({ tag }, { data: { by: tag } }))),
    );
    expect(announced).toEqual(['a', 'b'].map((by) => ({ tags: [by], committed: ['a', 'b'], by })));
  });

  it('may query and write after the commit, with the smallest pool', async () => {
    await bank.reconnect({ poolSize: 2 });
    let isFirst = true;
    subscribe({
      async afterTransactionCommit({ manager }) {
        if (!isFirst) return;
        isFirst = false;
        await manager.save(Row, { tag: `count ${await bank.rows.count()}` });
      },
    });
    const handler = () => bank.db.transaction((manager) => manager.save(Row, { tag: 'a' }));
    expect(await bank.run(handler)).toEqual(succeeded('a', 'count 1'));
  });

  it('cannot fail a request that has committed', async () => {
    subscribe({ afterTransactionCommit: () => Promise.reject(new Error('no mail server')) });
    const errors = expect.stringContaining('no mail server');
    expect(await bank.run(() => bank.rows.save({ tag: 'a' }))).toEqual({ status: 201, tags: ['a'], errors });
  });

  it('can write or refuse before the commit', async () => {
    let isRefusing = true;
    subscribe({
      beforeTransactionCommit: ({ manager }) =>
        isRefusing ? Promise.reject(new Error('unbalanced')) : manager.insert(Row, { tag: 'total' }),
    });
    expect(await bank.run(() => bank.rows.save({ tag: 'a' }))).toEqual(refusedFor('unbalanced'));
    isRefusing = false;
    expect(await bank.run(() => bank.rows.save({ tag: 'a' }))).toEqual(succeeded('a', 'total'));
  });

  it('are asked before the commit about a save with data', async () => {
    subscribe({
      beforeTransactionCommit: ({ manager, queryRunner: { data } }) =>
        data.by && manager.insert(Row, { tag: data.by }),
    });
    expect(await bank.run(() => bank.rows.save({ tag: 'a' }, { data: { by: 'ana' } }))).toEqual(
      succeeded('a', 'ana'),
    );
  });

  it('may query in the middle of a statement', async () => {
    const counts: number[] = [];
    const afterQuery = async ({ query, queryRunner }: any) => {
      if (!query.startsWith('INSERT')) return;
      counts.push(await queryRunner.manager.count(Row));
      // It must not wait for the statement. What it sees differs, since TypeORM 0.3 loses the async context on MySQL.
      await bank.rows.count();
    };
    subscribe({ afterQuery });
    expect(await bank.run(() => bank.rows.insert({ tag: 'a' }))).toEqual(succeeded('a'));
    await eventually(() => expect(counts).toEqual([1, 1]));
  });
});

describeBank('work that an interceptor does not await', (bank) => {
  const pay = () => bank.rows.save({ tag: 'payment' });
  const audit = () => bank.rows.save({ tag: 'audit' });
  const after = (work: () => unknown): RouteSetup => ({
    interceptor: (_, next) => next.handle().pipe(tap({ next: () => void work(), error: () => void work() })),
  });
  const inNested = () =>
    bank.db.transaction((manager) => sleep(30).then(() => manager.save(Row, { tag: 'audit' })));

  it.each<[string, () => unknown]>([
    ['at once', audit],
    ['a moment later', () => Promise.resolve().then(ignore).then(ignore).then(audit)],
    ['during the commit', () => new Promise(setImmediate).then(audit)],
    ['after the commit', () => sleep(100).then(audit)],
    ['after a read', () => bank.rows.count().then(audit)],
    ['in a transaction', inNested],
    ['in a transaction, during the commit', () => new Promise(setImmediate).then(inNested)],
  ])('is kept if it starts %s', async (_when, work) => {
    const api = await bank.serve(pay, after(work));
    expect((await api.pay()).status).toBe(201);
    await eventually(async () => expect(await bank.tags()).toEqual(['audit', 'payment']));
  });

  it("is kept after the handler's refusal", async () => {
    const api = await bank.serve(() => pay().then(refuse), after(audit));
    expect((await api.pay()).status).toBe(402);
    await eventually(async () => expect(await bank.tags()).toEqual(['audit']));
  });

  it('is kept, and told of a failure, if the handler returns from a transaction that cannot commit', async () => {
    const interceptor: RouteSetup['interceptor'] = (_, next) =>
      next.handle().pipe(tap({ error: () => void audit() }));
    const api = await bank.serve(() => pay().then(() => bank.db.query('ROLLBACK').catch(ignore)), {
      interceptor,
    });
    expect((await api.pay()).status).toBe(500);
    await eventually(async () => expect(await bank.tags()).toEqual(['audit']));
  });

  it("stores a refusal that comes after the handler returned, without the handler's writes", async () => {
    const tooLate = () => Promise.reject(new HttpException('Over the limit.', 422));
    const api = await bank.serve(pay, { interceptor: (_, next) => next.handle().pipe(mergeMap(tooLate)) });
    const send = api.withOneKey();
    const answers = [await send(), await send()].map(({ status, headers }) => [
      status,
      headers['idempotent-replayed'],
    ]);
    expect([...answers, await bank.tags()]).toEqual([[422, undefined], [422, 'true'], []]);
  });
});
