import { ambientTransaction, transactionContexts } from '#core';
import { currentContext, type Context } from './context.js';
import { isSqlite } from './dialects/transaction-dialect-of.js';
import type { Transaction } from './transaction.js';

/**
 * Runs `work` apart from the transaction that the caller runs in, so that its writes outlast a rollback. It must not
 * write rows that the transaction has locked: each would wait for the other, and the transaction is rolled back.
 */
export async function outsideTransaction<T>(work: () => Promise<T>): Promise<T> {
  if (ambientTransaction((each) => !each.hasEnded && isSqlite((each as Transaction).dataSource))) {
    throw new Error('SQLite has one connection, so nothing can run outside its open transaction.');
  }
  return transactionContexts.run(suspend(currentContext()), work);
}

function suspend(context: Context | undefined): Context | undefined {
  if (!context) return undefined;
  const suspended = context.transaction ?? context.suspended;
  return { transaction: undefined, suspended, parent: suspend(context.parent) };
}
