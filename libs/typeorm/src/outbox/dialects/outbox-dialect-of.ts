import { SetupError } from '#core';
import { mysqlOutbox } from './mysql.dialect.js';
import type { OutboxDialect } from './outbox-dialect.js';
import { postgresOutbox } from './postgres.dialect.js';
import { sqliteOutbox } from './sqlite.dialect.js';

const DIALECTS: Readonly<Record<string, OutboxDialect>> = {
  postgres: postgresOutbox,
  mysql: mysqlOutbox,
  mariadb: mysqlOutbox,
  sqlite: sqliteOutbox,
  'better-sqlite3': sqliteOutbox,
  sqljs: sqliteOutbox,
};

export function outboxDialectOf(driverType: string): OutboxDialect {
  const dialect = DIALECTS[driverType];
  if (dialect) return dialect;
  throw new SetupError(
    'Outbox',
    `the driver "${driverType}" is not supported.`,
    `Use one of ${Object.keys(DIALECTS).join(', ')}.`,
  );
}
