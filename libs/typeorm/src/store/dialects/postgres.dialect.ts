import { createHash } from 'node:crypto';
import type { RecordRow, StoreDialect } from './store-dialect.js';

interface PgClient {
  escapeLiteral(text: string): string;
  query(statements: string): Promise<[{ rows: [{ locked: boolean }] }, { rows: RecordRow[] }]>;
}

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
  deleteBatch: (table, condition, size) =>
    `DELETE FROM ${table} WHERE record_key = ANY (ARRAY(SELECT record_key FROM ${table} WHERE ${condition} ` +
    `ORDER BY expires_at_ms LIMIT ${size} FOR UPDATE SKIP LOCKED))`,
  locks: {
    poolSize: ({ options }) =>
      Number(options.extra?.max ?? (options as { poolSize?: number }).poolSize ?? 10),
    connectionIdSql: 'SELECT pg_backend_pid() AS id',
    // Two statements, so that the read has a snapshot from after the lock. Only the simple protocol, which has no
    // parameters, sends both in one round trip.
    async lockAndRead(runner, key, selectSql) {
      const client = (await runner.connect()) as PgClient;
      const lockId = createHash('sha256').update(key).digest().readBigUInt64BE() >> 1n;
      const select = selectSql.replace('$1', () => client.escapeLiteral(key));
      const [lock, read] = await client.query(
        `SELECT pg_try_advisory_xact_lock(${lockId}) AS locked; ${select}`,
      );
      return { locked: lock.rows[0].locked, row: read.rows[0] };
    },
  },
};
