import type { DataSource, QueryRunner, ReplicationMode } from 'typeorm';
import { ambientTransaction } from '#core';
import { nestInTurn } from './nested-in-turn.js';
import type { Transaction } from './transaction.js';

const OWN_RUNNER = Symbol.for('nestjs-guardia.own-runner');

type Joinable = DataSource & { [OWN_RUNNER]?: DataSource['createQueryRunner'] };

/** The ambient transaction of a data source. One that was rolled back is still given, so that late writes fail. */
export function transactionOn(dataSource: DataSource): Transaction | undefined {
  return ambientTransaction((each) => (each as Transaction).dataSource === dataSource) as
    Transaction | undefined;
}

/** A query runner on the primary that is no part of the ambient transaction. */
export function ownRunner(dataSource: Joinable): QueryRunner {
  return dataSource[OWN_RUNNER]?.('master') ?? dataSource.createQueryRunner('master');
}

/**
 * Makes repositories, query builders and raw queries join the ambient transaction: all of them get their connection
 * from `createQueryRunner`. On a connection of their own, their writes would outlive a rollback and be repeated.
 */
export function joinAmbientTransactions(dataSource: Joinable): void {
  if (dataSource[OWN_RUNNER]) return;
  const create = dataSource.createQueryRunner.bind(dataSource);
  dataSource[OWN_RUNNER] = create;
  dataSource.createQueryRunner = (mode?: ReplicationMode) =>
    transactionOn(dataSource)?.lentRunner ?? create(mode);
  nestInTurn(dataSource.manager, () => transactionOn(dataSource));
}
