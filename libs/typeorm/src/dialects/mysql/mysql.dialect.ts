import type { Dialect } from '../dialect.js';
import { groupIndexes } from '../group-indexes.js';
import { toStoredColumn } from './mysql-columns.js';
import { mysqlConditions } from './mysql-conditions.js';
import { mysqlSortKey } from './mysql-sort-key.js';
import { mysqlSteering } from './mysql-steering.js';

const INDEX_COLUMNS = `
  SELECT INDEX_NAME AS id, NON_UNIQUE = 0 AS is_unique,
    IF(SUB_PART IS NULL, COLUMN_NAME, NULL) AS name, COLLATION = 'D' AS is_descending
  FROM information_schema.STATISTICS
  WHERE TABLE_SCHEMA = COALESCE(?, DATABASE()) AND TABLE_NAME = ? AND INDEX_TYPE = 'BTREE'
  ORDER BY INDEX_NAME, SEQ_IN_INDEX`;

export const mysqlDialect: Dialect = {
  seeksByRow: false,
  nullIsLargest: false,
  ordersFixedColumns: false,
  kinds: [[/^float$/, 'float32']],
  conditions: mysqlConditions,
  steering: mysqlSteering,
  sortKey: mysqlSortKey,
  orderNullable: (sql, descending) =>
    descending ? `${sql} IS NULL DESC, ${sql} DESC` : `${sql} IS NULL, ${sql} ASC`,

  async estimateRows(run, sql, values) {
    // `EXPLAIN` has `filtered` on MySQL and not on MariaDB, whose `EXTENDED` MySQL does not know.
    const steps = await run(`EXPLAIN /*M! EXTENDED */ ${sql}`, values);
    return steps
      .filter((step) => step.id === steps[0]?.id)
      .reduce((rows, step) => (rows * Number(step.rows ?? 0) * Number(step.filtered ?? 100)) / 100, 1);
  },

  readColumns: async (run, _table, path) => (await run(`SHOW FULL COLUMNS FROM ${path}`)).map(toStoredColumn),

  async readIndexes(run, table) {
    const rows = await run(INDEX_COLUMNS, [table.database ?? null, table.tableName]);
    // InnoDB ends every index with the primary key.
    const key = groupIndexes(rows.filter((row) => row.id === 'PRIMARY'))[0]?.columns ?? [];
    return groupIndexes(rows).map((index) => {
      const { unique, columns } = index;
      const implied = unique ? [] : key.filter(({ name }) => !columns.some((column) => column.name === name));
      return { ...index, columns: [...columns, ...implied] };
    });
  },
};
