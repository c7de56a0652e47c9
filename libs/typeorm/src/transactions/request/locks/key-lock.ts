import type { QueryRunner } from 'typeorm';
import type { RecordRow } from '../../../store/dialects/store-dialect.js';
import type { TransactionControl } from '../../dialects/transaction-dialect.js';

/** A new connection's settings, before any handler has changed them. */
export interface SessionDefaults {
  /** The schema or database in which the table was found. */
  readonly namespace: string;
  /** The connection's own database on MySQL, and its role on PostgreSQL. */
  readonly identity: string;
  readonly isolationLevel: string;
  /** The largest record that fits in one statement, where the server limits that. */
  readonly maxRecordBytes?: number;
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
