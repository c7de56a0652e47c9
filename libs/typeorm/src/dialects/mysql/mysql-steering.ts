import type { Steering } from '../dialect.js';
import { SORTED_BYTES } from './mysql-sort-key.js';

const ER_KEY_DOES_NOT_EXIST = 1176;

export const mysqlSteering: Steering = {
  // MariaDB runs the first comment and MySQL the second.
  sortLongValues: (sql) =>
    `/*M! SET STATEMENT max_sort_length = ${SORTED_BYTES} FOR */ ` +
    sql.replace(/^SELECT (?!\/\*\+)/, `SELECT /*+ SET_VAR(max_sort_length = ${SORTED_BYTES}) */ `),

  forceIndexes: (names) =>
    `FORCE INDEX (${names.map((name) => `\`${name.replaceAll('`', '``')}\``).join(', ')})`,

  isUnknownIndex: (error) => (error as { errno?: number } | undefined)?.errno === ER_KEY_DOES_NOT_EXIST,
};
