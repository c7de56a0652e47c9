import type { DataSource, EntityManager } from 'typeorm';
import { ambientTransaction } from '#core';
import { closestContext } from './context.js';
import type { Transaction } from './transaction.js';

/** The caller's transaction on a data source. One that was rolled back is still given, so that late writes fail. */
export function transactionOn(dataSource: DataSource): Transaction | undefined {
  return ambientTransaction((each) => (each as Transaction).dataSource === dataSource) as
    Transaction | undefined;
}

/** The transaction that the caller has left with `outsideTransaction`, while that holds a connection of this pool. */
export function suspendedTransactionOn(dataSource: DataSource): Transaction | undefined {
  const context = closestContext(
    ({ suspended }) =>
      (suspended as Transaction | undefined)?.dataSource === dataSource && !suspended!.hasEnded,
  );
  return context?.suspended as Transaction | undefined;
}

/** The `EntityManager` of the transaction that the caller runs in, or else the data source's plain one. */
export function transactionManager(dataSource: DataSource): EntityManager {
  return transactionOn(dataSource)?.manager ?? dataSource.manager;
}
