import type { StoreDialect } from './store-dialect.js';

export const sqliteDialect: StoreDialect = {
  nowMs: "CAST((julianday('now') - 2440587.5) * 86400000 AS INTEGER)",
  columns: {
    key: { type: 'varchar', length: '128' },
    revision: { type: 'varchar', length: '64' },
    content: { type: 'text' },
  },
  placeholder: () => '?',
  encode: (text) => text,
  unlessPresent: (insertSql) => `${insertSql} ON CONFLICT DO NOTHING`,
  deleteBatch: ({ table }, condition, size) =>
    `DELETE FROM ${table} WHERE rowid IN (SELECT rowid FROM ${table} WHERE ${condition} LIMIT ${size})`,
};
