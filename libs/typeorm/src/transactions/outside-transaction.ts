import { ambientTransaction, transactionScopes } from '#core';
import { isSqlite } from './single-connection.js';
import type { Transaction } from './transaction.js';

/**
 * Runs `work` apart from the transaction that the caller runs in, so that its writes outlast a rollback. It must not
 * write rows that the transaction has locked: each would wait for the other.
 */
export async function outsideTransaction<T>(work: () => Promise<T>): Promise<T> {
  if (ambientTransaction((each) => each.state === 'open' && isSqlite((each as Transaction).dataSource))) {
    throw new Error('SQLite has one connection, so nothing can run outside its open transaction.');
  }
  return transactionScopes.run(undefined, work);
}
