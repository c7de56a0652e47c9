import type { DataSource, QueryRunner, ReplicationMode } from 'typeorm';
import { transactionContexts } from '#core';
import { joinAmbientTransactions, transactionOn } from '../transactions/joining.js';
import { transactionDialectOf } from '../transactions/dialects/transaction-dialect-of.js';
import { kindOf } from '../transactions/statement-kinds.js';
import { KeyTransaction } from './key-transaction.js';

function watch(runner: QueryRunner, dataSource: DataSource): QueryRunner {
  const madeIn = transactionContexts.getStore();
  const query = runner.query.bind(runner) as (sql: string, ...rest: unknown[]) => Promise<never>;
  runner.query = (sql: string, ...rest: unknown[]) => {
    const inHandler =
      transactionContexts.getStore() !== madeIn && transactionOn(dataSource) instanceof KeyTransaction;
    if (!inHandler || !kindOf(sql, transactionDialectOf(dataSource).syntax).isPlainWrite)
      return query(sql, ...rest);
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
