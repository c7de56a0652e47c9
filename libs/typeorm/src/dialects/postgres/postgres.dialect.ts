import type { Dialect } from '../dialect.js';
import { groupIndexes } from '../group-indexes.js';
import { postgresConditions } from './postgres-conditions.js';
import { postgresJson } from './postgres-json.js';
import { postgresSortKey } from './postgres-sort-key.js';

const TABLE = `to_regclass(concat_ws('.', quote_ident($1), quote_ident($2)))`;

// Under the locale C, `lower` changes only ASCII letters. `datctype` does not tell, since ICU and the builtin provider
// ignore it. `chr` takes a code point only in UTF8, so other encodings get a letter that every locale changes.
const CASE_COLLATION = `
  SELECT collname
  FROM pg_collation, chr(CASE getdatabaseencoding() WHEN 'UTF8' THEN 201 ELSE 65 END) AS capital
  WHERE lower(capital) = capital
    AND collname IN ('C.utf8', 'C.UTF-8', 'en_US.utf8', 'en_US.UTF-8', 'pg_c_utf8', 'und-x-icu')
    AND collencoding IN (-1, pg_char_to_encoding('UTF8'))
  ORDER BY collname LIMIT 1`;

const COLUMNS = `
  SELECT a.attname AS name, NOT a.attnotnull AS nullable, c.relkind <> 'r' OR c.relhassubclass AS partitioned,
    (${CASE_COLLATION}) AS case_collation, getdatabaseencoding() = 'UTF8' AS is_unicode
  FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid
  WHERE c.oid = ${TABLE} AND a.attnum > 0`;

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
  kinds: [[/^real$/, 'float32']],
  conditions: postgresConditions,
  json: postgresJson,
  sortKey: postgresSortKey,
  orderNullable: (sql, descending) => `${sql} ${descending ? 'DESC' : 'ASC'}`,

  async estimateRows(run, sql, values) {
    const [top] = await run(`EXPLAIN ${sql}`, values);
    return Number(/ rows=(\d+) width=/.exec(String(top?.['QUERY PLAN']))?.[1] ?? 0);
  },

  async readColumns(run, table) {
    const rows = await run(COLUMNS, [table.schema ?? null, table.tableName]);
    return rows.map((row) => ({
      name: String(row.name),
      nullable: Boolean(row.nullable),
      partitioned: Boolean(row.partitioned),
      caseRules: { collation: String(row.case_collation ?? 'default'), unicode: Boolean(row.is_unicode) },
    }));
  },

  async readIndexes(run, table) {
    return groupIndexes(await run(INDEX_COLUMNS, [table.schema ?? null, table.tableName]));
  },
};
