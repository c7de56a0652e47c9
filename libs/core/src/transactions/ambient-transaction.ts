import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks';
import { processWide } from '../process-wide.js';

/** A database transaction as the code that runs inside it sees it. */
export interface AmbientTransaction {
  readonly isCommitted: boolean;
  /** Whether it has been committed or rolled back. */
  readonly hasEnded: boolean;
  /** Whether the app has run a statement in it. */
  readonly wasUsed: boolean;
  /** Set once the app's code has had an error because the transaction could not go on. It is the error to report. */
  readonly interruption: Error | undefined;
  /** The callback is dropped if the caller's nested transaction rolls back. The response does not wait for it. */
  afterCommit(callback: () => unknown): void;
  /** The deadlock or serialization failure that has led to `error`, if any. A new transaction may succeed. */
  conflictBehind(error: unknown): unknown;
  /** Throws if it is already known that the commit will fail. */
  requireCommittable(): void;
}

/** One level of the call tree. Its transaction may begin after the level was entered. */
export interface TransactionContext {
  transaction: AmbientTransaction | undefined;
  readonly parent?: TransactionContext;
  /** Set for code around the handler, which goes on after a rollback. The handler's own late writes must fail. */
  readonly outlivesRollback?: boolean;
  /** The nested transaction. If it was rolled back, its late writes must fail even after the commit. */
  readonly unit?: { readonly isRolledBack: boolean };
}

export const transactionContexts = processWide(
  'transactions',
  () => new AsyncLocalStorage<TransactionContext | undefined>(),
);

/** Whether `context` is `outer`, or in its call tree. */
export function isWithin(
  context: TransactionContext | undefined,
  outer: TransactionContext | undefined,
): boolean {
  while (context && context !== outer) context = context.parent;
  return context !== undefined;
}

/** The innermost transaction that the caller belongs to. */
export function ambientTransaction(
  matches?: (transaction: AmbientTransaction) => boolean,
): AmbientTransaction | undefined {
  for (let context = transactionContexts.getStore(); context; context = context.parent) {
    const { transaction, outlivesRollback, unit } = context;
    if (!transaction) continue;
    if (outlivesRollback ? transaction.hasEnded : transaction.isCommitted && !unit?.isRolledBack) continue;
    if (matches?.(transaction) ?? true) return transaction;
  }
  return undefined;
}

export function runWithin<T>(transaction: AmbientTransaction, work: () => T): T {
  return transactionContexts.run({ transaction, parent: transactionContexts.getStore() }, work);
}

/** Runs `callback` once the ambient transaction has committed, never if it rolls back, and now if there is none. */
export async function afterCommit(callback: () => unknown): Promise<void> {
  const transaction = ambientTransaction();
  if (!transaction) return void (await callback());
  const caller = new AsyncResource('GuardiaAfterCommit');
  transaction.afterCommit(() => caller.runInAsyncScope(callback));
}
