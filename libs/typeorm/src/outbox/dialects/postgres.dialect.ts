import { numbers, sql, type Sql } from '../sql.js';
import type { OutboxDialect } from './outbox-dialect.js';
import { EVENT_COLUMNS, recursiveKeysAfter } from './standard-sql.js';

const array = (values: readonly number[]): Sql => sql`'{${numbers(values)}}'::bigint[]`;

// For this statement alone. A lease that a crash of the database loses does no harm, so nothing waits for the disk.
const UNFLUSHED = sql`(SELECT set_config('synchronous_commit', 'off', true)) IS NOT NULL`;

export const postgresOutbox: OutboxDialect = {
  types: { sequence: 'bigint', name: 'varchar', text: 'text' },
  among: (column, values) => sql`${column} = ANY (${array(values)})`,
  keysAfter: recursiveKeysAfter,
  // With `=` in place of BETWEEN the primary key would give the order too, and where one key has most of the rows the
  // planner would take that index and read them all.
  firstEvents: ({ events }, destination, keyHashes, limit) =>
    sql`SELECT e.* FROM unnest(${array(keyHashes)}) wanted, LATERAL (SELECT ${EVENT_COLUMNS} FROM ${events}
      WHERE destination = ${destination} AND key_hash BETWEEN wanted AND wanted ORDER BY key_hash, sequence LIMIT ${limit}) e`,
  insertKeys: ({ keys }, keyHashes, columns, values) =>
    sql`INSERT INTO ${keys} (key_hash, ${columns}) SELECT unnest(${array(keyHashes)}), ${values}
      WHERE ${UNFLUSHED} ON CONFLICT DO NOTHING`,
  unflushed: UNFLUSHED,
  deleteFrom: (table) => sql`DELETE FROM ${table}`,
  async schemaOf(runner, escapedName) {
    const [{ nspname }] = (await runner.query(
      'SELECT nspname FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace WHERE c.oid = $1::regclass',
      [escapedName],
    )) as [{ nspname: string }];
    return nspname;
  },
};
