import type { Dialect } from '../dialect.js';
import { groupIndexes } from '../group-indexes.js';
import { toStoredColumn } from './mysql-columns.js';
import { mysqlConditions } from './mysql-conditions.js';
import { mysqlJson } from './mysql-json.js';
import { mysqlSortKey } from './mysql-sort-key.js';
import { mysqlSteering } from './mysql-steering.js';

// Only MariaDB has the column IGNORED, and only MySQL has IS_VISIBLE.
const INDEX_COLUMNS = `
  SELECT s.*, INDEX_NAME AS id, NON_UNIQUE = 0 AS is_unique,
    IF(SUB_PART IS NULL, COLUMN_NAME, NULL) AS name, COLLATION = 'D' AS is_descending
  FROM information_schema.STATISTICS s
  WHERE TABLE_SCHEMA = COALESCE(?, DATABASE()) AND TABLE_NAME = ? AND INDEX_TYPE = 'BTREE'
  ORDER BY INDEX_NAME, SEQ_IN_INDEX`;

export const mysqlDialect: Dialect = {
  seeksByRow: false,
  nullIsLargest: false,
  ordersFixedColumns: false,
  kinds: [[/^float$/, 'float32']],
  conditions: mysqlConditions,
  json: mysqlJson,
  steering: mysqlSteering,
  sortKey: mysqlSortKey,
  orderNullable: (sql, descending) =>
    descending ? `${sql} IS NULL DESC, ${sql} DESC` : `${sql} IS NULL, ${sql} ASC`,

  async estimateRows(run, sql, values) {
    // MariaDB runs the first comment, which adds `filtered`. MySQL runs the second, which overrides `explain_format`.
    const steps = await run(`EXPLAIN /*M! EXTENDED */ /*!50700 FORMAT=TRADITIONAL */ ${sql}`, values);
    return steps
      .filter((step) => step.id === steps[0]?.id)
      .reduce((rows, step) => (rows * Number(step.rows ?? 0) * Number(step.filtered ?? 100)) / 100, 1);
  },

  readColumns: async (run, _table, path) => (await run(`SHOW FULL COLUMNS FROM ${path}`)).map(toStoredColumn),

  async readIndexes(run, table) {
    const all = await run(INDEX_COLUMNS, [table.database ?? null, table.tableName]);
    const rows = all.filter((row) => row.IGNORED !== 'YES' && row.IS_VISIBLE !== 'NO');
    // InnoDB ends every index with the primary key.
    const key = groupIndexes(rows.filter((row) => row.id === 'PRIMARY'))[0]?.columns ?? [];
    const isMysql = rows.some((row) => 'IS_VISIBLE' in row);
    return groupIndexes(rows).map((index) => {
      const { unique, columns } = index;
      const implied = unique ? [] : key.filter(({ name }) => !columns.some((column) => column.name === name));
      return { ...index, columns: [...columns, ...implied], seeksDescendingOneWay: isMysql };
    });
  },
};
