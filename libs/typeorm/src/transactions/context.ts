import type { EntityManager } from 'typeorm';
import { transactionContexts, type AmbientTransaction, type TransactionContext } from '#core';
import type { Unit } from './units/unit.js';

/** Where in a transaction the running code is. */
export interface Context extends TransactionContext {
  readonly parent?: Context;
  readonly unit?: Unit;
  /** Set for the subscribers that TypeORM calls in the middle of a statement. */
  readonly statement?: { readonly unit: Unit; isRunning: boolean };
  /** Set inside `outsideTransaction`: the transaction that waits for this code. */
  readonly suspended?: AmbientTransaction;
  /** Set around a call of `transaction()` that is left to TypeORM. */
  readonly isPlainCall?: boolean;
  /** Set while the callback of that call runs. */
  plainManager?: EntityManager;
  /** Set for that callback once its transaction has failed. */
  failedManager?: EntityManager;
}

export function currentContext(): Context | undefined {
  return transactionContexts.getStore() as Context | undefined;
}

export function closestContext(matches: (context: Context) => boolean): Context | undefined {
  let context = currentContext();
  while (context && !matches(context)) context = context.parent;
  return context;
}

/** Absent for code that is not in the transaction's call tree, or has lost its async context. */
export function contextIn(transaction: AmbientTransaction): Context | undefined {
  return closestContext((context) => context.transaction === transaction);
}

export const AFTER_ROLLBACK =
  'This work belongs to a transaction that has ended with a rollback. Await it there, or use outsideTransaction().';

/** The manager of the caller's innermost plain `transaction()` that is meant, if that has failed. */
export function failedManagerOf(isMeant: (manager: EntityManager) => boolean): EntityManager | undefined {
  const context = closestContext(({ plainManager, failedManager }) => {
    const manager = plainManager ?? failedManager;
    return !!manager && isMeant(manager);
  });
  return context?.failedManager;
}

export function runIn<T>(context: Omit<Context, 'parent'>, work: () => T): T {
  return transactionContexts.run({ ...context, parent: currentContext() }, work);
}
