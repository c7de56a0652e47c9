import { joined, sql } from '../sql.js';
import type { OutboxDialect } from './outbox-dialect.js';
import { among, EVENT_COLUMNS, keyRows, recursiveKeysAfter } from './standard-sql.js';

export const sqliteOutbox: OutboxDialect = {
  types: { sequence: 'integer', name: 'varchar', text: 'text' },
  among,
  // With `autoSave`, sql.js writes the whole database after each statement that does not begin with SELECT.
  keysAfter: (...args) => sql`SELECT * FROM (${recursiveKeysAfter(...args)}) ORDER BY key_hash`,
  firstEvents: ({ events }, destination, keyHashes, limit) =>
    joined(
      keyHashes.map(
        (keyHash) => sql`SELECT * FROM (SELECT ${EVENT_COLUMNS} FROM ${events}
          WHERE destination = ${destination} AND key_hash = ${keyHash} ORDER BY sequence LIMIT ${limit})`,
      ),
      ' UNION ALL ',
    ),
  insertKeys: ({ keys }, keyHashes, columns, values) =>
    sql`INSERT OR IGNORE INTO ${keys} (key_hash, ${columns}) VALUES ${keyRows(keyHashes, values)}`,
  deleteFrom: (table) => sql`DELETE FROM ${table}`,
};
