import type { ColumnType, QueryRunner } from 'typeorm';
import type { StoredRecord } from '#core';
import type { TransactionControl } from '../../transactions/dialects/transaction-dialect.js';

export interface ColumnShape {
  readonly type: ColumnType & string;
  readonly length?: string;
  readonly collation?: string;
}

/** A row as it is read, expired or not. */
export interface RecordRow {
  readonly revision: StoredRecord['revision'] | Buffer;
  readonly content: StoredRecord['value'] | Buffer;
  readonly live: boolean | number | string;
}

/** A new connection's settings, before any handler has changed them. */
export interface SessionDefaults {
  /** The schema or database in which the table was found. */
  readonly namespace: string;
  /** The connection's own database on MySQL, and its role on PostgreSQL. */
  readonly identity: string;
  readonly isolationLevel: string;
}

/** The key to lock, and where its record is. */
export interface KeyLocation {
  readonly key: string;
  readonly selectSql: string;
  readonly defaults: SessionDefaults;
}

export interface KeyState {
  /** Whether no other connection held the key's lock. */
  readonly isFree: boolean;
  readonly row: RecordRow | undefined;
}

/** A lock on one key, and the transaction under it. The server frees the lock when its connection ends. */
export interface KeyLock extends TransactionControl {
  /**
   * Takes the lock if it is free, and only then reads the row: so a holder's commit is never missed. If the key has
   * no row, a transaction has begun, and has no snapshot yet.
   */
  take(isolationLevel: string | undefined): Promise<KeyState & { readonly serverId: unknown }>;
  /** Runs the library's own writes, which need its own role. */
  asOwner(writes: () => Promise<unknown>, roleMayDiffer: boolean): Promise<unknown>;
}

/** What a database needs for the shared transaction. */
export interface KeyLocks {
  /** Gives the server's id of the connection as `id`. */
  readonly connectionIdSql: string;
  /** A locking read, which sees past the snapshot. Absent where a stale snapshot is an error instead. */
  readonly latestRowClause?: string;
  defaults(runner: QueryRunner, escapedTable: string): Promise<SessionDefaults>;
  /** Looks at the key and keeps nothing. */
  peek(runner: QueryRunner, location: KeyLocation): Promise<KeyState>;
  lock(runner: QueryRunner, location: KeyLocation): KeyLock;
}

/** Where databases differ for the store. */
export interface StoreDialect {
  /** The database's clock, in Unix milliseconds. */
  readonly nowMs: string;
  readonly columns: Readonly<Record<'key' | 'revision' | 'content', ColumnShape>>;
  placeholder(position: number): string;
  /** A text as the parameter for one of the columns. */
  encode(text: string): string | Buffer;
  /** Makes an INSERT do nothing if its key is present. */
  unlessPresent(insertSql: string): string;
  deleteBatch(names: { table: string; key: string; expiry: string }, condition: string, size: number): string;
  /** Absent on a database with one connection. */
  readonly locks?: KeyLocks;
}
