import { SetupError } from '#core';
import { byDriver } from '../../by-driver.js';
import { mysqlDialect } from './mysql.dialect.js';
import { postgresDialect } from './postgres.dialect.js';
import { sqliteDialect } from './sqlite.dialect.js';
import type { StoreDialect } from './store-dialect.js';

const DIALECTS = byDriver<StoreDialect>({
  postgres: postgresDialect,
  mysql: mysqlDialect,
  sqlite: sqliteDialect,
});

export function storeDialectOf(driverType: string): StoreDialect {
  const dialect = DIALECTS[driverType];
  if (dialect) return dialect;
  throw new SetupError(
    'TypeOrmStore',
    `the driver "${driverType}" is not supported.`,
    `Use one of ${Object.keys(DIALECTS).join(', ')}, or a RedisStore.`,
  );
}
