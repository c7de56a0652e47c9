import type { StoreDialect } from './store-dialect.js';

// Binary columns hold any text exactly, whatever the connection's character set, collation or SQL mode.
export const mysqlDialect: StoreDialect = {
  nowMs: "(TIMESTAMPDIFF(MICROSECOND, '1970-01-01', UTC_TIMESTAMP(3)) DIV 1000)",
  columns: {
    key: { type: 'varbinary', length: '128' },
    revision: { type: 'varbinary', length: '64' },
    content: { type: 'longblob' },
  },
  placeholder: () => '?',
  encode: (text) => Buffer.from(text),
  unlessPresent: (insertSql) => insertSql.replace('INSERT', 'INSERT IGNORE'),
  deleteBatch: ({ table, expiry }, condition, size) =>
    `DELETE FROM ${table} WHERE ${condition} ORDER BY ${expiry} LIMIT ${size}`,
};
