import type { DataSource } from 'typeorm';
import { SetupError } from '#core';
import { byDriver } from '../by-driver.js';
import type { Dialect } from './dialect.js';
import { mysqlDialect } from './mysql/mysql.dialect.js';
import { postgresDialect } from './postgres/postgres.dialect.js';
import { sqliteDialect } from './sqlite/sqlite.dialect.js';

const DIALECTS = byDriver<Dialect>({ postgres: postgresDialect, mysql: mysqlDialect, sqlite: sqliteDialect });

export function dialectOf(dataSource: DataSource): Dialect {
  const { type } = dataSource.options;
  const dialect = DIALECTS[type];
  if (dialect) return dialect;
  throw new SetupError(
    'paginate',
    `the driver "${type}" is not supported.`,
    `Use one of ${Object.keys(DIALECTS).join(', ')}, or build the Page yourself.`,
  );
}
