import type { RecordRow, StoreDialect } from './store-dialect.js';

// Lock names are shared by the whole server, and have at most 64 characters.
const LOCK_NAME = 'SHA2(CONCAT_WS(0x20, DATABASE(), ?), 256)';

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
  deleteBatch: (table, condition, size) =>
    `DELETE FROM ${table} WHERE ${condition} ORDER BY expires_at_ms LIMIT ${size}`,
  locks: {
    poolSize: ({ options }) =>
      Number(options.extra?.connectionLimit ?? (options as { poolSize?: number }).poolSize ?? 10),
    connectionIdSql: 'SELECT CONNECTION_ID() AS id',
    async lockAndRead(runner, key, selectSql) {
      const lockSql = `SELECT GET_LOCK(${LOCK_NAME}, 0) AS locked`;
      const [lock] = (await runner.query(lockSql, [key])) as [{ locked: unknown }];
      const [row] = (await runner.query(selectSql, [Buffer.from(key)])) as RecordRow[];
      return { locked: Number(lock.locked) === 1, row };
    },
    unlock: (runner, key) => runner.query(`DO RELEASE_LOCK(${LOCK_NAME})`, [key]),
  },
};
