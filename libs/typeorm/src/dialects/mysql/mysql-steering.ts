import type { Steering } from '../dialect.js';
import { SORTED_BYTES } from './mysql-sort-key.js';

const ER_KEY_DOES_NOT_EXIST = 1176;

// A sort needs room for 15 rows, and an order may have five long fields.
const LONG_SORT = [`max_sort_length = ${SORTED_BYTES}`, `sort_buffer_size = ${16 * 5 * SORTED_BYTES}`];

/** What TypeORM writes for `maxExecutionTime()`. */
const TIME_HINT = /SELECT \/\*\+ MAX_EXECUTION_TIME\(\d+\) \*\/ /;
const FIRST_SELECT = /(?<=^(?:\/\*.*?\*\/ )?)SELECT /s;

export const mysqlSteering: Steering = {
  withSettings(sql, { sortsLong, maxTimeMs }) {
    const settings = sortsLong ? [...LONG_SORT] : [];
    const hints = settings.map((setting) => `SET_VAR(${setting})`);
    if (maxTimeMs > 0) {
      settings.push(`max_statement_time = ${maxTimeMs / 1000}`);
      hints.unshift(`MAX_EXECUTION_TIME(${Math.ceil(maxTimeMs)})`);
    }
    if (settings.length === 0) return sql;
    // MariaDB runs the first comment. MySQL reads one comment of hints, which must follow the outermost SELECT.
    const hinted = sql.replace(
      TIME_HINT.test(sql) ? TIME_HINT : FIRST_SELECT,
      `SELECT /*+ ${hints.join(' ')} */ `,
    );
    return `/*M! SET STATEMENT ${settings.join(', ')} FOR */ ${hinted}`;
  },

  forceIndexes: (names) =>
    `FORCE INDEX (${names.map((name) => `\`${name.replaceAll('`', '``')}\``).join(', ')})`,

  withoutRange: (condition) => `IF(${condition}, 1, 0)`,

  isUnknownIndex: (error) => (error as { errno?: number } | undefined)?.errno === ER_KEY_DOES_NOT_EXIST,
};
