import type { DataSource } from 'typeorm';
import { byDriver } from '../../by-driver.js';
import { mysqlDialect } from './mysql.dialect.js';
import { postgresDialect } from './postgres.dialect.js';
import { sqliteDialect } from './sqlite.dialect.js';
import type { TransactionDialect } from './transaction-dialect.js';

const DIALECTS = byDriver<TransactionDialect>({
  postgres: postgresDialect,
  mysql: mysqlDialect,
  sqlite: sqliteDialect,
});

/** On any other database, a failed statement must be followed by a rollback, as on PostgreSQL. */
const cautiousDialect: TransactionDialect = {
  ...sqliteDialect,
  usualIsolation: 'READ COMMITTED',
  afterError: 'aborted',
  isUnknown: true,
  inspect: async () => 'open',
  lookUp: async (_run, calls) => ({ effect: calls.length > 0 ? 'write' : 'read', bodies: [] }),
};

export function transactionDialectOf({ options }: DataSource): TransactionDialect {
  return DIALECTS[options.type] ?? cautiousDialect;
}

export function isSqlite(dataSource: DataSource): boolean {
  return transactionDialectOf(dataSource) === sqliteDialect;
}
