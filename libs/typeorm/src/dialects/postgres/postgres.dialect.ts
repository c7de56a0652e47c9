import type { Dialect } from '../dialect.js';
import { groupIndexes } from '../group-indexes.js';
import { COLUMNS, TABLE, toStoredColumn } from './postgres-columns.js';
import { postgresConditions } from './postgres-conditions.js';
import { postgresJson } from './postgres-json.js';
import { POSTGRES_KINDS, postgresSortKey } from './postgres-sort-key.js';

// Bit 0 of an option is DESC and bit 1 is NULLS FIRST. Where they differ, NULL is not the largest value.
const INDEX_COLUMNS = `
  SELECT i.indexrelid::regclass::text AS id, i.indisunique AND i.indpred IS NULL AS is_unique,
    CASE WHEN i.indoption[n] IN (0, 3) THEN a.attname::text END AS name, i.indoption[n] & 1 AS is_descending
  FROM pg_index i
  CROSS JOIN generate_series(0, i.indnkeyatts - 1) n
  LEFT JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = i.indkey[n]
  WHERE i.indrelid = ${TABLE} AND i.indisvalid
    AND pg_index_column_has_property(i.indexrelid, 1, 'orderable') IS NOT FALSE
  ORDER BY id, n`;

export const postgresDialect: Dialect = {
  seeksByRow: true,
  nullIsLargest: true,
  ordersFixedColumns: true,
  kinds: POSTGRES_KINDS,
  conditions: postgresConditions,
  json: postgresJson,
  sortKey: postgresSortKey,
  orderNullable: (sql, descending) => `${sql} ${descending ? 'DESC' : 'ASC'}`,

  async estimateRows(run, sql, values) {
    const [top] = await run(`EXPLAIN ${sql}`, values);
    return Number(/ rows=(\d+) width=/.exec(String(top?.['QUERY PLAN']))?.[1] ?? 0);
  },

  async readColumns(run, table) {
    return (await run(COLUMNS, [table.schema ?? null, table.tableName])).map(toStoredColumn);
  },

  async readIndexes(run, table) {
    return groupIndexes(await run(INDEX_COLUMNS, [table.schema ?? null, table.tableName]));
  },
};
