import { ambientTransaction, transactionContexts } from '#core';
import { isSqlite } from './dialects/transaction-dialect-of.js';
import { currentPlace, type Place } from './transaction-context.js';
import type { Transaction } from './transaction.js';

/**
 * Runs `work` apart from the transaction that the caller runs in, so that its writes outlast a rollback. It must not
 * write rows that the transaction has locked: each would wait for the other, and the transaction is rolled back.
 */
export async function outsideTransaction<T>(work: () => Promise<T>): Promise<T> {
  if (ambientTransaction((each) => !each.hasEnded && isSqlite((each as Transaction).dataSource))) {
    throw new Error('SQLite has one connection, so nothing can run outside its open transaction.');
  }
  return transactionContexts.run(leaving(currentPlace()), work);
}

function leaving(place: Place | undefined): Place | undefined {
  return (
    place && { transaction: undefined, left: place.transaction ?? place.left, parent: leaving(place.parent) }
  );
}
