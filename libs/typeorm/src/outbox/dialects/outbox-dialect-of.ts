import { SetupError } from '#core';
import { byDriver } from '../../by-driver.js';
import { mysqlOutbox } from './mysql.dialect.js';
import type { OutboxDialect } from './outbox-dialect.js';
import { postgresOutbox } from './postgres.dialect.js';
import { sqliteOutbox } from './sqlite.dialect.js';

const DIALECTS = byDriver<OutboxDialect>({
  postgres: postgresOutbox,
  mysql: mysqlOutbox,
  sqlite: sqliteOutbox,
});

export function outboxDialectOf(driverType: string): OutboxDialect {
  const dialect = DIALECTS[driverType];
  if (dialect) return dialect;
  throw new SetupError(
    'Outbox',
    `the driver "${driverType}" is not supported.`,
    `Use one of ${Object.keys(DIALECTS).join(', ')}.`,
  );
}
