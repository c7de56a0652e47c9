import type { DatabaseFamily } from '../database-family.js';

/** With the bare column on one side, MySQL would put the value that the first comparison gave it in its place. */
const utf8Bytes = (sql: string): string => `CAST(CONVERT(${sql} USING utf8mb4) AS BINARY)`;

const SAME_TEXT: Record<DatabaseFamily, (column: string, value: string) => string> = {
  // The planner takes this form to keep nearly all rows. A plain `=` would make it count the same condition twice.
  postgres: (column, value) =>
    `CASE WHEN CAST(${column} AS text) COLLATE "C" = ${value} THEN 1 END IS NOT NULL`,
  mysql: (column, value) => `${utf8Bytes(column)} = ${utf8Bytes(value)}`,
  other: (column, value) => `${column} = ${value} COLLATE BINARY`,
};

/**
 * Holds even if a migration gave the column a type or a collation that ignores case, accents or trailing spaces. The
 * first comparison is the one that an index serves.
 */
export function equalsExactly(family: DatabaseFamily, column: string, parameter: string): string {
  return `${column} = :${parameter} AND ${SAME_TEXT[family](column, `:${parameter}Text`)}`;
}

/** PostgreSQL gives a parameter one type, so each comparison has its own. */
export function exactParameters(parameter: string, value: string): Record<string, string> {
  return { [parameter]: value, [`${parameter}Text`]: value };
}
