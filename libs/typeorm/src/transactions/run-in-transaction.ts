import type { DataSource, EntityManager } from 'typeorm';
import { runWithin, type IsolationLevel } from '#core';
import { Pool } from '../connections/pool.js';
import { transactionDialectOf } from './dialects/transaction-dialect-of.js';
import { chosenIsolation, requireIsolation } from './isolation.js';
import { joinAmbientTransactions, transactionLeftOn, transactionOn } from './joining.js';
import { limitLockWaits } from './plain-runners.js';
import { queuedOnSqlite } from './single-connection.js';
import { Transaction } from './transaction.js';

async function begin(dataSource: DataSource, given: IsolationLevel | undefined): Promise<Transaction> {
  joinAmbientTransactions(dataSource);
  const [pool, dialect] = [Pool.of(dataSource), transactionDialectOf(dataSource)];
  const isolationLevel = chosenIsolation(dataSource, given);
  const left = transactionLeftOn(dataSource);
  // Only a caller that holds another connection can make the wait endless.
  const connection = await (left ? pool.connect() : pool.connect((connecting) => connecting));
  if (left) limitLockWaits(connection.runner, pool, left);
  try {
    const control = await connection.runWatched(() => dialect.begin(connection.runner, isolationLevel));
    return new Transaction(
      dataSource,
      connection,
      control,
      dialect.usualIsolation && (isolationLevel ?? dialect.usualIsolation),
    );
  } catch (error) {
    connection.destroy(error);
    throw error;
  }
}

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
    requireIsolation(isolationLevel, ambient.isolationLevel);
    return ambient.join(work);
  }
  let transaction: Transaction | undefined;
  try {
    return await queuedOnSqlite(dataSource, async () => {
      const begun = (transaction = await begin(dataSource, isolationLevel));
      try {
        await begun.announceStart();
        const result = await runWithin(begun, () => work(begun.manager));
        await begun.commit();
        return result;
      } finally {
        await begun.end();
      }
    });
  } finally {
    await transaction?.announceEnd();
  }
}
