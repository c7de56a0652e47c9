import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks';
import { Logger } from '@nestjs/common';
import { processWide } from '../process-wide.js';

/** A database transaction as the code that runs inside it sees it. */
export class AmbientTransaction {
  /** `closed` is the time from the decision to commit or roll back, and lasts unless the commit succeeds. */
  state: 'open' | 'closed' | 'committed' = 'open';
  /** Whether the app has run a statement in it. */
  wasUsed = false;
  readonly commitCallbacks: (() => unknown)[] = [];

  /** Starts the callbacks, one after the other. The response does not wait for them. */
  protected committed(): void {
    this.state = 'committed';
    if (this.commitCallbacks.length > 0) void runInOrder(this.commitCallbacks.splice(0));
  }
}

/** One level of the call tree. Its transaction may begin after the scope was entered. */
export interface TransactionScope {
  transaction: AmbientTransaction | undefined;
  readonly parent?: TransactionScope;
}

export const transactionScopes = processWide(
  'transactions',
  () => new AsyncLocalStorage<TransactionScope | undefined>(),
);

/** The innermost transaction of the call tree that has not been committed. */
export function ambientTransaction(
  matches?: (transaction: AmbientTransaction) => boolean,
): AmbientTransaction | undefined {
  for (let scope = transactionScopes.getStore(); scope; scope = scope.parent) {
    const { transaction } = scope;
    if (transaction && transaction.state !== 'committed' && (matches?.(transaction) ?? true)) {
      return transaction;
    }
  }
  return undefined;
}

export function runWithin<T>(transaction: AmbientTransaction, work: () => T): T {
  return transactionScopes.run({ transaction, parent: transactionScopes.getStore() }, work);
}

/** Runs `callback` once the ambient transaction has committed, never if it rolls back, and now if there is none. */
export async function afterCommit(callback: () => unknown): Promise<void> {
  const transaction = ambientTransaction();
  if (!transaction) return void (await callback());
  const caller = new AsyncResource('GuardiaAfterCommit');
  transaction.commitCallbacks.push(() => caller.runInAsyncScope(callback));
}

async function runInOrder(callbacks: readonly (() => unknown)[]): Promise<void> {
  for (const callback of callbacks) {
    try {
      await callback();
    } catch (error) {
      const stack = error instanceof Error ? error.stack : undefined;
      new Logger('Guardia').error(`Work that follows a commit failed: ${String(error)}`, stack);
    }
  }
}
