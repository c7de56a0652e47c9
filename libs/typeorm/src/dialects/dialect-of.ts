import type { DataSource } from 'typeorm';
import { SetupError } from '#core';
import type { Dialect } from './dialect.js';
import { mysqlDialect } from './mysql/mysql.dialect.js';
import { postgresDialect } from './postgres/postgres.dialect.js';
import { sqliteDialect } from './sqlite/sqlite.dialect.js';

const DIALECTS: Readonly<Record<string, Dialect>> = {
  postgres: postgresDialect,
  mysql: mysqlDialect,
  mariadb: mysqlDialect,
  sqlite: sqliteDialect,
  'better-sqlite3': sqliteDialect,
  sqljs: sqliteDialect,
};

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
