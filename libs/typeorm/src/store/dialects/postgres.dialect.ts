import type { StoreDialect } from './store-dialect.js';

export const postgresDialect: StoreDialect = {
  nowMs: "(date_part('epoch', statement_timestamp()) * 1000)::bigint",
  columns: {
    key: { type: 'varchar', length: '128', collation: 'C' },
    revision: { type: 'varchar', length: '64' },
    content: { type: 'text' },
  },
  placeholder: (position) => `$${position}`,
  encode: (text) => text,
  unlessPresent: (insertSql) => `${insertSql} ON CONFLICT DO NOTHING`,
  deleteBatch: ({ table, key, expiry }, condition, size) =>
    `DELETE FROM ${table} WHERE ${key} = ANY (ARRAY(SELECT ${key} FROM ${table} WHERE ${condition} ` +
    `ORDER BY ${expiry} LIMIT ${size} FOR UPDATE SKIP LOCKED))`,
};
