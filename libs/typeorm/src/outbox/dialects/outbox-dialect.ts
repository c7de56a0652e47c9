import type { QueryRunner } from 'typeorm';
import type { Sql } from '../sql.js';

/** The escaped names of the two tables. */
export interface OutboxTables {
  readonly events: Sql;
  readonly keys: Sql;
}

/** Where the outbox's SQL differs between databases. */
export interface OutboxDialect {
  readonly types: {
    readonly sequence: 'bigint' | 'integer';
    readonly name: 'varchar' | 'varbinary';
    readonly text: 'text' | 'mediumblob';
  };
  /** A condition: the column holds one of the whole numbers. */
  among(column: Sql, numbers: readonly number[]): Sql;
  /** Selects `key_hash` and `is_taken` for the next keys, stepping over each key's other events in the index. */
  keysAfter(tables: OutboxTables, destination: string, keyHash: number, limit: number): Sql;
  firstEvents(tables: OutboxTables, destination: string, keyHashes: readonly number[], limit: number): Sql;
  /** Inserts a row for each key that has none. `values` are those of `columns`, which follow `key_hash`. */
  insertKeys(tables: OutboxTables, keyHashes: readonly number[], columns: Sql, values: Sql): Sql;
  /** A true condition that lets its statement commit without waiting for the disk. */
  readonly unflushed?: Sql;
  /** Begins a DELETE that finds its rows by the primary key. */
  deleteFrom(table: Sql): Sql;
  /** The table's schema, where a handler can change the one that names are looked up in. */
  schemaOf?(runner: QueryRunner, escapedName: string): Promise<string>;
}
