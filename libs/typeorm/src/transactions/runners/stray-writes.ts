import type { DataSource } from 'typeorm';
import type { TransactionContext } from '#core';
import { currentContext } from '../context.js';
import { transactionOn } from '../current-transaction.js';
import { transactionDialectOf } from '../dialects/transaction-dialect-of.js';
import { effectOfCalls, type RunSql } from '../sql-text/effects.js';
import { kindOf } from '../sql-text/statement-kinds.js';

/**
 * Whether a handler is using a query runner from outside its transaction. Many apps make one in an interceptor or a
 * provider. It cannot join the shared transaction, and the route would only seem to be safe.
 */
export function isStray(dataSource: DataSource, madeIn: TransactionContext | undefined): boolean {
  return currentContext() !== madeIn && transactionOn(dataSource)?.isOfRequest === true;
}

export function strayWrite(): Error {
  return new Error(
    'Under @Idempotent({ transactional: true }), this write is on a query runner that was made before the handler ' +
      'started, so it would commit apart from the response and a retry could repeat it. Write through the data ' +
      "source or a repository, which join the route's transaction, or say that you mean it with outsideTransaction().",
  );
}

/** `run` is on the statement's own runner, where its names have their meaning. */
export async function mayWrite(dataSource: DataSource, sql: string, run: RunSql): Promise<boolean> {
  const dialect = transactionDialectOf(dataSource);
  const { mayChangeRows, mayCallFunction } = kindOf(sql, dialect.syntax);
  return mayChangeRows || (mayCallFunction && (await effectOfCalls([sql], dialect, run)) === 'write');
}

export async function refuseIfWrite(dataSource: DataSource, sql: string, run: RunSql): Promise<void> {
  if (await mayWrite(dataSource, sql, run)) throw strayWrite();
}
