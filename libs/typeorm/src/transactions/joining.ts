import type { DataSource, ReplicationMode } from 'typeorm';
import { ambientTransaction } from '#core';
import { CREATE_OWN_RUNNER, type JoinableDataSource } from '../connections/own-runner.js';
import { Pool } from '../connections/pool.js';
import { replaceTransactionMethod } from './manager-transaction.js';
import { limitWaits, noteReleases } from './plain-runners.js';
import { currentPlace } from './transaction-context.js';
import type { Transaction } from './transaction.js';

/** The ambient transaction of a data source. One that was rolled back is still given, so that late writes fail. */
export function transactionOn(dataSource: DataSource): Transaction | undefined {
  return ambientTransaction((each) => (each as Transaction).dataSource === dataSource) as
    Transaction | undefined;
}

/** The transaction that the caller has left with `outsideTransaction`, while that holds a connection of this pool. */
export function transactionLeftOn(dataSource: DataSource): Transaction | undefined {
  for (let place = currentPlace(); place; place = place.parent) {
    const left = place.left as Transaction | undefined;
    if (left?.dataSource === dataSource && !left.hasEnded) return left;
  }
  return undefined;
}

/**
 * Makes repositories, query builders and raw queries join the ambient transaction: all of them get their connection
 * from `createQueryRunner`. On a connection of their own, their writes would outlive a rollback and be repeated.
 */
export function joinAmbientTransactions(dataSource: JoinableDataSource): void {
  if (dataSource[CREATE_OWN_RUNNER]) return;
  const create = dataSource.createQueryRunner.bind(dataSource);
  const pool = Pool.of(dataSource);
  dataSource[CREATE_OWN_RUNNER] = create;
  dataSource.createQueryRunner = (mode?: ReplicationMode) => {
    const transaction = transactionOn(dataSource);
    if (transaction) return transaction.createRunner().queryRunner;
    const runner = create(mode);
    if (!pool.traits) return runner;
    noteReleases(runner, pool);
    const left = transactionLeftOn(dataSource);
    if (left) limitWaits(runner, pool, left);
    return runner;
  };
  replaceTransactionMethod(dataSource.manager, () => {
    const runner = transactionOn(dataSource)?.createRunner();
    return runner && ((...args) => runner.nestOnce(...args));
  });
}
