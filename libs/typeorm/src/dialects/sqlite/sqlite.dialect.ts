import type { Dialect } from '../dialect.js';
import { groupIndexes } from '../group-indexes.js';
import { sqliteConditions } from './sqlite-conditions.js';
import { sqliteJson } from './sqlite-json.js';
import { sqliteSortKey } from './sqlite-sort-key.js';

const INDEX_COLUMNS = `
  SELECT i.name AS id, i."unique" AND NOT i.partial AS is_unique, c.name AS name, c."desc" AS is_descending
  FROM pragma_index_list(?) i, pragma_index_xinfo(i.name) c
  WHERE c."key" ORDER BY i.name, c.seqno`;

const COLUMNS = 'SELECT name, type, "notnull" OR pk AS required FROM pragma_table_xinfo(?)';

// https://www.sqlite.org/datatype3.html#determination_of_column_affinity
const TEXT_AFFINITY = /^(?!.*int).*(char|clob|text)/i;

const KEY_COLUMNS = 'SELECT name, type FROM pragma_table_info(?) WHERE pk';

export const sqliteDialect: Dialect = {
  seeksByRow: true,
  nullIsLargest: false,
  ordersFixedColumns: false,
  // An enum is plain text here, and so is a UUID.
  kinds: [[/enum$|^uuid$/, 'text']],
  conditions: sqliteConditions,
  json: sqliteJson,
  sortKey: sqliteSortKey,
  orderNullable: (sql, descending) => `${sql} ${descending ? 'DESC NULLS FIRST' : 'ASC NULLS LAST'}`,

  async readColumns(run, { tableName }) {
    const rows = await run(COLUMNS, [tableName]);
    return rows.map((row) => ({
      name: String(row.name),
      nullable: !row.required,
      hasTextAffinity: TEXT_AFFINITY.test(String(row.type)),
    }));
  },

  async readIndexes(run, { tableName }) {
    const indexes = groupIndexes(await run(INDEX_COLUMNS, [tableName]));
    const [key, ...more] = await run(KEY_COLUMNS, [tableName]);
    if (more.length > 0 || String(key?.type).toLowerCase() !== 'integer') return indexes;
    // Such a key is the rowid: the table is in its order, and every index ends with it.
    const rowid = { name: String(key?.name), descending: false };
    return [...indexes, { name: 'rowid', unique: false, columns: [] }].map((index) =>
      index.unique ? index : { ...index, columns: [...index.columns, rowid] },
    );
  },
};
