import type { DataSource, EntityManager } from 'typeorm';
import { runWithin, type IsolationLevel } from '#core';
import { transactionOn } from './joining.js';
import { queuedOnSqlite } from './single-connection.js';
import { Transaction } from './transaction.js';

/**
 * Runs `work` in the transaction that the caller runs in, or else in a new one. Everything that `work` does on the
 * data source joins it, and its events leave after the commit.
 */
export async function runInTransaction<T>(
  source: DataSource | EntityManager,
  work: (manager: EntityManager) => Promise<T>,
  { isolationLevel }: { readonly isolationLevel?: IsolationLevel } = {},
): Promise<T> {
  const [dataSource, manager] =
    'createQueryRunner' in source ? [source, source.manager] : [source.connection, source];
  if (manager.queryRunner?.isTransactionActive) return work(manager);
  const ambient = transactionOn(dataSource);
  if (ambient) {
    ambient.requireIsolation(isolationLevel);
    return work(ambient.lentRunner.manager);
  }
  return queuedOnSqlite(dataSource, async () => {
    const transaction = new Transaction(dataSource, isolationLevel);
    try {
      await transaction.begin();
      const result = await runWithin(transaction, () => work(transaction.lentRunner.manager));
      await transaction.commit();
      return result;
    } finally {
      await transaction.rollBack();
      await transaction.runner.release();
    }
  });
}
