import { transactionContexts, type AmbientTransaction, type TransactionContext } from '#core';
import type { Scope } from './scopes/scope.js';

/** Where in a transaction the running code is. */
export interface Place extends TransactionContext {
  readonly scope?: Scope;
  /** Set for the subscribers that TypeORM calls in the middle of a statement. */
  readonly statement?: { isRunning: boolean };
  /** Set inside `outsideTransaction`: the transaction that waits for this code. */
  readonly left?: AmbientTransaction;
}

export function currentPlace(): Place | undefined {
  return transactionContexts.getStore();
}

/** Absent for code that is not in the transaction's call tree, or has lost its async context. */
export function placeIn(transaction: AmbientTransaction): Place | undefined {
  let place = currentPlace();
  while (place && place.transaction !== transaction) place = place.parent;
  return place;
}

export function runAt<T>(place: Omit<Place, 'parent'>, work: () => T): T {
  return transactionContexts.run({ ...place, parent: currentPlace() }, work);
}
