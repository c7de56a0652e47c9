import type { Steering } from '../dialect.js';
import { SORTED_BYTES } from './mysql-sort-key.js';

const ER_KEY_DOES_NOT_EXIST = 1176;

// A sort needs room for 15 rows, and an order may have five long fields.
const SETTINGS = [`max_sort_length = ${SORTED_BYTES}`, `sort_buffer_size = ${16 * 5 * SORTED_BYTES}`];
const HINTS = SETTINGS.map((setting) => `SET_VAR(${setting})`).join(' ');

export const mysqlSteering: Steering = {
  // MariaDB runs the first comment and MySQL the second.
  sortLongValues: (sql) =>
    `/*M! SET STATEMENT ${SETTINGS.join(', ')} FOR */ ${sql.replace(/^SELECT (?!\/\*\+)/, `SELECT /*+ ${HINTS} */ `)}`,

  forceIndexes: (names) =>
    `FORCE INDEX (${names.map((name) => `\`${name.replaceAll('`', '``')}\``).join(', ')})`,

  isUnknownIndex: (error) => (error as { errno?: number } | undefined)?.errno === ER_KEY_DOES_NOT_EXIST,
};
