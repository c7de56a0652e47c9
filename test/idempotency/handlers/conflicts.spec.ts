import { ConflictException } from '@nestjs/common';
import { catchError, retry } from 'rxjs';
import { runInTransaction } from 'nestjs-guardia/typeorm';
import type { EntityManager } from 'typeorm';
import { Stop } from '../../support/waiting.js';
import { describeBank, ignore, refusedFor, Row, succeeded, times, type RouteSetup } from '../support/bank.js';

type Work = (manager: EntityManager) => Promise<unknown>;

describeBank('a conflict that ends a request', (bank, kind) => {
  const asConflict = (cause?: unknown) => Promise.reject(new ConflictException('Busy.', { cause }));

  /** Two requests change two rows in opposite orders. Each is sent again if it fails. */
  async function crossOver(run: (work: Work) => Promise<unknown>, setup?: RouteSetup) {
    const ids = (await bank.rows.save([{ tag: 'a' }, { tag: 'b' }])).map(({ id }) => id);
    const holding = [new Stop(), new Stop()];
    const move =
      (own: number): Work =>
      async (manager) => {
        await manager.increment(Row, { id: ids[own] }, 'amount', 1);
        holding[own]!.open();
        await holding[1 - own]!.wait();
        await manager.increment(Row, { id: ids[1 - own] }, 'amount', 1);
      };
    const api = await bank.serve(({ own }) => run(move(own)), setup);
    const sends = [api.withOneKey(), api.withOneKey()];
    const first = await times(2, (own) => sends[own]!({ own }));
    const again = await times(2, (own) => sends[own]!({ own }));
    return {
      first: first.map(({ status, headers }) => [status, headers['retry-after']]).sort(),
      again: again.map(({ status }) => status),
      moved: await bank.rows.sum('amount'),
    };
  }

  const interceptor: RouteSetup['interceptor'] = (_, next) =>
    next.handle().pipe(catchError(() => asConflict()));

  it.each<[string, (work: Work) => Promise<unknown>, RouteSetup?]>([
    ['as it is', (work) => work(bank.db.manager)],
    ['from a nested transaction', (work) => bank.db.transaction(work)],
    ['as a business error', (work) => bank.db.transaction(work).catch(() => asConflict())],
    [
      'as the cause of one, after another statement',
      (work) => bank.db.transaction(work).catch((cause) => bank.rows.count().then(() => asConflict(cause))),
    ],
    ['through an interceptor', (work) => work(bank.db.manager), { interceptor }],
  ])('is a 503 that a retry cures, if it is thrown %s', async (_how, run, setup = undefined) => {
    expect(await crossOver(run, setup)).toEqual({
      first: [
        [201, undefined],
        [503, '1'],
      ],
      again: [201, 201],
      moved: 4,
    });
  });

  it('lets an interceptor retry the handler', async () => {
    const { first, moved } = await crossOver((work) => work(bank.db.manager), {
      interceptor: (_, next) => next.handle().pipe(retry(1)),
    });
    expect([first.map(([status]) => status), moved]).toEqual([[201, 201], 4]);
  });

  if (kind === 'mysql') {
    it('is not what a response too large to store is', async () => {
      const [{ most }] = await bank.db.query('SELECT @@max_allowed_packet AS most');
      const handler = () => bank.rows.insert({ tag: 'gone' }).then(() => 'a'.repeat(most / 2));
      expect(await bank.run(handler)).toEqual(refusedFor('too large to store'));
    });
    return;
  }

  describe('under SERIALIZABLE', () => {
    const setup = { idempotent: { transactional: true, isolationLevel: 'SERIALIZABLE' } } as const;
    let tries: number;
    beforeEach(() => bank.rows.insert({ tag: 'account', amount: (tries = 0) }));

    const withdraw = () =>
      bank.db.transaction(async (manager) => {
        const { id, amount } = await manager.findOneByOrFail(Row, { tag: 'account' });
        if (tries++ === 0) await bank.outside.manager.increment(Row, { id }, 'amount', 5);
        await manager.update(Row, id, { amount: amount - 10 });
      });

    it("ends an inner retry loop, which keeps the request's snapshot", async () => {
      const loop = (): Promise<unknown> =>
        withdraw().catch((error) => (error.code === '40001' ? loop() : Promise.reject(error)));
      const send = (await bank.serve(loop, setup)).withOneKey();
      expect([(await send()).status, (await send()).status, await bank.rows.sum('amount')]).toEqual([
        503, 201, -5,
      ]);
    });

    it('is none if the handler goes on without the nested transaction', async () => {
      const handler = () => withdraw().catch(() => bank.rows.insert({ tag: 'a' }));
      expect(await bank.run(handler, setup)).toEqual(succeeded('a', 'account'));
      tries = 0;
      const refusing = () =>
        withdraw()
          .catch(ignore)
          .then(() => bank.rows.count())
          .then(() => asConflict());
      expect((await bank.run(refusing, setup)).status).toBe(409);
    });
  });
});

describeBank(
  'a plain transaction that the database has ended',
  (bank) => {
    it('writes nothing more after it has caught the deadlock of a runInTransaction()', async () => {
      const [a, b] = await bank.rows.save([{ tag: 'a' }, { tag: 'b' }]);
      const change = (manager: EntityManager, { id }: Row) => manager.increment(Row, { id }, 'amount', 1);
      const [mine, theirs] = [new Stop(), new Stop()];
      const rival = bank.outside.transaction(async (manager) => {
        // The server gives up the transaction that has done less.
        await manager.insert(
          Row,
          Array.from({ length: 50 }, () => ({ tag: 'rival' })),
        );
        await change(manager, b!).then(theirs.open);
        await mine.wait().then(() => change(manager, a!));
      });
      const work = bank.db.transaction(async (manager) => {
        await manager.insert(Row, { tag: 'debit' });
        await runInTransaction(bank.db, async (inner) => {
          await change(inner, a!).then(mine.open);
          await theirs.wait().then(() => change(inner, b!));
        }).catch(ignore);
        await manager.insert(Row, { tag: 'credit' });
      });
      await expect(work).rejects.toThrow('Deadlock');
      await rival;
      expect(new Set(await bank.tags())).toEqual(new Set(['a', 'b', 'rival']));
    });
  },
  ['mysql'],
);
