import { joined, numbers, raw, sql, type Sql } from '../sql.js';
import type { OutboxDialect, OutboxTables } from './outbox-dialect.js';

export const EVENT_COLUMNS = raw('sequence, key_hash, format, order_key, body');

export const among: OutboxDialect['among'] = (column, values) => sql`${column} IN (${numbers(values)})`;

export function isTaken({ keys }: OutboxTables, destination: string): Sql {
  return sql`(SELECT 1 FROM ${keys} k WHERE k.destination = ${destination} AND k.key_hash = found.key_hash) AS is_taken`;
}

/** One index lookup for each key. */
export const recursiveKeysAfter: OutboxDialect['keysAfter'] = (tables, destination, keyHash, limit) => {
  const nextAfter = (previous: Sql | number): Sql =>
    sql`(SELECT e.key_hash FROM ${tables.events} e WHERE e.destination = ${destination} AND e.key_hash > ${previous} ORDER BY e.key_hash LIMIT 1)`;
  return sql`WITH RECURSIVE found (key_hash, number) AS (SELECT ${nextAfter(keyHash)}, 1
    UNION ALL SELECT ${nextAfter(raw('found.key_hash'))}, number + 1 FROM found WHERE key_hash IS NOT NULL AND number < ${limit})
    SELECT key_hash, ${isTaken(tables, destination)} FROM found WHERE key_hash IS NOT NULL ORDER BY key_hash`;
};

export function keyRows(keyHashes: readonly number[], values: Sql): Sql {
  return joined(keyHashes.map((keyHash) => sql`(${keyHash}, ${values})`));
}
