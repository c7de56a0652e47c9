import { storeUnavailable, type IsolationLevel, type KeyTaken, type StoredRecord } from '#core';
import type { Connection } from '../../connections/connection.js';
import type { Pool } from '../../connections/pool.js';
import { liveRecord, type RecordTable } from '../../store/record-table.js';
import { causesOf, isConflict } from '../conflicts.js';
import { DatabaseTransaction, type Querier } from '../database-transaction.js';
import { transactionDialectOf } from '../dialects/transaction-dialect-of.js';
import { chosenIsolation } from '../isolation.js';
import { Transaction } from '../transaction.js';
import type { KeyLocation, KeyLock, KeyLocks, KeyState, SessionDefaults } from './locks/key-lock.js';
import { MysqlSnapshot } from './mysql-snapshot.js';

export interface LockingTable {
  readonly pool: Pool;
  readonly table: RecordTable;
  readonly locks: KeyLocks;
  readonly defaults: SessionDefaults;
}

// The connection, the server's resources, an operator's command, the system, and a lock that was not granted in time.
const PASSING_STATES = /^(?:08|53|57|58|55P03|70100)/;
// On MySQL: a full disk or table, a lock's timeout, and a primary that has become read-only.
const PASSING_NUMBERS: readonly unknown[] = [1021, 1114, 1205, 1290, 1836];
const DUPLICATE_KEY = /^23(?:505|000)$/;

function sqlStateOf(error: unknown): string {
  const { code, sqlState = code } = error as { code?: unknown; sqlState?: unknown };
  return String(sqlState);
}

/** No retry cures anything else, such as a broken deferred constraint, a trigger's exception or a missing right. */
function canRetryCure(error: unknown): boolean {
  const { errno } = error as { errno?: unknown };
  return isConflict(error) || PASSING_STATES.test(sqlStateOf(error)) || PASSING_NUMBERS.includes(errno);
}

function locationOf({ table, defaults }: LockingTable, key: string): KeyLocation {
  return { key, selectSql: table.sql.select, defaults };
}

function takenBy({ row, isFree }: KeyState): KeyTaken | undefined {
  return liveRecord(row) ?? (isFree ? undefined : 'busy');
}

/** Tells whether the key is taken, with no need for a free connection in the pool. */
export async function peekKey(records: LockingTable, key: string): Promise<KeyTaken | undefined> {
  return takenBy(
    await records.pool.use(({ runner }) => records.locks.peek(runner, locationOf(records, key))),
  );
}

/** Begins a transaction that holds the key, unless that is taken. */
export async function takeKey(
  records: LockingTable,
  key: string,
  given?: IsolationLevel,
): Promise<KeyTransaction | { readonly taken: KeyTaken }> {
  const { pool, table, locks } = records;
  const isolationLevel = chosenIsolation(pool.dataSource, given);
  const connection = await pool.connect();
  const { runner } = connection;
  // A subscriber's save() must not begin and commit a transaction on this connection.
  Object.assign(runner, { isTransactionActive: true });
  try {
    for (;;) {
      const lock = locks.lock(runner, locationOf(records, key));
      const state = await connection.runQuick(() => lock.take(isolationLevel));
      connection.serverId = state.serverId;
      if (state.isFree && !state.row)
        return new KeyTransaction(records, key, connection, lock, isolationLevel);
      const taken = takenBy(state);
      await connection.runQuick(async () => {
        await lock.rollBack();
        await lock.cleanUp?.();
        // Outside the transaction, where it takes no gap lock and conflicts with nobody.
        if (!taken) await table.change(runner, 'removeIfExpired', key);
      });
      if (!taken) continue;
      await connection.release();
      return { taken };
    }
  } catch (error) {
    connection.destroy(error);
    throw error;
  }
}

/**
 * A transaction that holds one key. The lock turns duplicates away without making them wait; the primary key is what
 * makes a second commit impossible.
 */
export class KeyTransaction extends Transaction {
  override readonly isOfRequest = true;
  private readonly snapshot: MysqlSnapshot | undefined;

  constructor(
    readonly records: LockingTable,
    private readonly key: string,
    connection: Connection,
    lock: KeyLock,
    isolationLevel: string | undefined,
  ) {
    const { dataSource } = records.pool;
    const [dialect, level] = [
      transactionDialectOf(dataSource),
      isolationLevel ?? records.defaults.isolationLevel,
    ];
    super(dataSource, new DatabaseTransaction(connection, lock, dialect, level));
    const hidesCommits = dialect.syntax === 'mysql' && level === 'REPEATABLE READ';
    this.snapshot = hidesCommits ? new MysqlSnapshot(this, isolationLevel !== undefined) : undefined;
    this.statements.snapshot = this.snapshot;
  }

  /** Only MySQL forgets the reads of pipes. Elsewhere the database finds conflicts with them, which must stay so. */
  watchHandler(hasStarted: () => boolean): void {
    this.snapshot?.watchHandler(hasStarted);
  }

  /** Starts with a new snapshot, if nothing but plain reads has happened. */
  forgetReads(): Promise<unknown> {
    return this.snapshot?.renew() ?? this.statements.renewSnapshot();
  }

  override get interruption(): Error | undefined {
    const { interruption, state } = this.database;
    const canRetry = interruption && (state.is('lost') || causesOf(interruption).some(isConflict));
    return canRetry ? storeUnavailable(interruption) : interruption;
  }

  async commitWith(record: StoredRecord | undefined, ttlMs: number): Promise<void> {
    const { database } = this;
    let hasReachedWrites = false;
    try {
      await this.commit(async (querier) => {
        hasReachedWrites = true;
        if (record) await this.insert(querier, record, ttlMs);
      });
    } catch (error) {
      const isLost = database.state.is('lost');
      // It may have committed, and with no record the retry that a 503 asks for would write again.
      if (isLost && !record && hasReachedWrites) throw error;
      throw isLost || canRetryCure(error) || causesOf(error).some(isConflict)
        ? storeUnavailable(error)
        : error;
    }
  }

  private async insert(querier: Querier, { revision, value }: StoredRecord, ttlMs: number): Promise<void> {
    const { table, defaults } = this.records;
    // MySQL would close the connection, which looks like an outage.
    if (defaults.maxRecordBytes !== undefined && Buffer.byteLength(value) > defaults.maxRecordBytes) {
      throw new Error(
        `The response is too large to store: the database takes ${defaults.maxRecordBytes} bytes. Return less, or raise max_allowed_packet.`,
      );
    }
    // After a duplicate, the retry gets the other request's response.
    await table
      .change(querier, 'insert', this.key, revision, value, ttlMs)
      .catch((error: Error) =>
        Promise.reject(DUPLICATE_KEY.test(sqlStateOf(error)) ? storeUnavailable(error) : error),
      );
  }
}
