import { runInTransaction } from 'nestjs-guardia/typeorm';
import type { EntityManager } from 'typeorm';
import { Stop } from '../../support/waiting.js';
import { describeBank, ignore, Row } from '../support/bank.js';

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
