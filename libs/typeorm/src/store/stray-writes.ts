import type { DataSource, QueryRunner, ReplicationMode } from 'typeorm';
import { transactionScopes } from '#core';
import { joinAmbientTransactions, transactionOn } from '../transactions/joining.js';
import { isWrite } from '../transactions/statement-kinds.js';
import { KeyTransaction } from './key-transaction.js';

function watch(runner: QueryRunner, dataSource: DataSource): QueryRunner {
  const madeIn = transactionScopes.getStore();
  const query = runner.query.bind(runner) as (sql: string, ...rest: unknown[]) => Promise<never>;
  runner.query = (sql: string, ...rest: unknown[]) => {
    const inHandler =
      transactionScopes.getStore() !== madeIn && transactionOn(dataSource) instanceof KeyTransaction;
    if (!inHandler || !isWrite(sql)) return query(sql, ...rest);
    return Promise.reject(
      new Error(
        'Under @Idempotent({ transactional: true }), this write is on a query runner that was made before the handler ' +
          'started, so it would commit apart from the response and a retry could repeat it. Write through the data ' +
          "source or a repository, which join the route's transaction, or say that you mean it with outsideTransaction().",
      ),
    );
  };
  return runner;
}

/**
 * Many apps open a transaction of their own in an interceptor or a request-scoped provider. That is before the key is
 * claimed, so it cannot join the shared one, and the route would only seem to be safe.
 */
export function refuseStrayWrites(dataSource: DataSource): void {
  joinAmbientTransactions(dataSource);
  const create = dataSource.createQueryRunner.bind(dataSource);
  dataSource.createQueryRunner = (mode?: ReplicationMode) =>
    transactionOn(dataSource) ? create(mode) : watch(create(mode), dataSource);
}
