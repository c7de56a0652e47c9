import { joined, sql } from '../sql.js';
import type { OutboxDialect } from './outbox-dialect.js';
import { among, EVENT_COLUMNS, isTaken, keyRows } from './standard-sql.js';

export const mysqlOutbox: OutboxDialect = {
  // Binary columns hold any text exactly, whatever the connection's character set and collation.
  types: { sequence: 'bigint', name: 'varbinary', text: 'mediumblob' },
  among,
  keysAfter: (tables, destination, keyHash, limit) =>
    sql`SELECT key_hash, ${isTaken(tables, destination)} FROM (SELECT destination, key_hash FROM ${tables.events}
      WHERE destination = ${destination} AND key_hash > ${keyHash} GROUP BY destination, key_hash
      ORDER BY destination, key_hash LIMIT ${limit}) found ORDER BY key_hash`,
  // The primary key gives the order too, at the price of reading the events of all other keys.
  firstEvents: ({ events }, destination, keyHashes, limit) =>
    joined(
      keyHashes.map(
        (keyHash) => sql`(SELECT ${EVENT_COLUMNS} FROM ${events} IGNORE INDEX (PRIMARY)
          WHERE destination = ${destination} AND key_hash = ${keyHash} ORDER BY sequence LIMIT ${limit})`,
      ),
      ' UNION ALL ',
    ),
  insertKeys: ({ keys }, keyHashes, columns, values) =>
    sql`INSERT IGNORE INTO ${keys} (key_hash, ${columns}) VALUES ${keyRows(keyHashes, values)}`,
  // InnoDB would scan a small table, and so lock all of it against the app's inserts.
  deleteFrom: (table) => sql`DELETE ${table} FROM ${table} FORCE INDEX (PRIMARY)`,
  async schemaOf(runner) {
    const [{ name }] = (await runner.query('SELECT DATABASE() AS name')) as [{ name: string }];
    return name;
  },
};
