import { storeUnavailable, type IsolationLevel, type KeyTaken, type StoredRecord } from '#core';
import type { Connection } from '../connections/connection.js';
import type { Pool } from '../connections/pool.js';
import { chosenIsolation } from '../transactions/isolation.js';
import type { Scope } from '../transactions/scopes/scope.js';
import type { Effect } from '../transactions/statement-kinds.js';
import { Transaction } from '../transactions/transaction.js';
import type { KeyLocation, KeyLock, KeyLocks, KeyState, SessionDefaults } from './dialects/store-dialect.js';
import { MysqlSnapshot } from './mysql-snapshot.js';
import { liveRecord, type RecordTable } from './record-table.js';

export interface LockingTable {
  readonly pool: Pool;
  readonly table: RecordTable;
  readonly locks: KeyLocks;
  readonly defaults: SessionDefaults;
}

/** No retry mends a broken deferred constraint, a trigger's exception, a missing right or a read-only transaction. */
function isHandlersFault(error: unknown): boolean {
  const { code, sqlState = code, query } = error as { code?: unknown; sqlState?: unknown; query?: unknown };
  return (query === 'COMMIT' ? /^(?:2[235]|42|P0)/ : /^(?:25|42)/).test(String(sqlState));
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
  private readonly snapshot: MysqlSnapshot | undefined;

  constructor(
    readonly records: LockingTable,
    private readonly key: string,
    connection: Connection,
    private readonly lock: KeyLock,
    isolationLevel: string | undefined,
  ) {
    super(records.pool.dataSource, connection, lock, isolationLevel ?? records.defaults.isolationLevel);
    const hidesCommits =
      this.database.dialect.syntax === 'mysql' && this.isolationLevel === 'REPEATABLE READ';
    this.snapshot = hidesCommits ? new MysqlSnapshot(this, isolationLevel !== undefined) : undefined;
  }

  /** Only MySQL forgets the reads of pipes. Elsewhere the database finds conflicts with them, which must stay so. */
  watchHandler(hasStarted: () => boolean): void {
    this.snapshot?.watchHandler(hasStarted);
  }

  /** Starts with a new snapshot, if nothing but plain reads has happened. */
  forgetReads(): Promise<void> {
    return this.snapshot?.renew() ?? this.statements.forgetReads();
  }

  override beforeStatement(): Promise<void> | undefined {
    return super.beforeStatement() ?? this.snapshot?.beforeStatement();
  }

  override async beforeNested(scope: Scope, wanted: string | undefined): Promise<void> {
    return super.beforeNested(
      scope,
      this.snapshot ? await this.snapshot.beforeNested(scope, wanted) : wanted,
    );
  }

  override afterQuery(scope: Scope, effect: Effect): void {
    this.snapshot?.noteQuery(scope, effect);
  }

  override get interruption(): Error | undefined {
    const { interruption, state } = this.database;
    return interruption && state.is('lost') ? storeUnavailable(interruption) : interruption;
  }

  async commitWith(record: StoredRecord | undefined, ttlMs: number): Promise<void> {
    const { database, lock } = this;
    let hasReachedDatabase = false;
    try {
      await this.commit((writes) => {
        hasReachedDatabase = true;
        const withRecord = async (): Promise<void> => {
          const { runner } = database.connection;
          if (record)
            await this.records.table.change(runner, 'insert', this.key, record.revision, record.value, ttlMs);
          await writes();
        };
        return lock.asOwner(withRecord, database.mayHaveChangedSession);
      });
    } catch (error) {
      // It may have committed, and with no record the retry that a 503 asks for would write again.
      if (!record && hasReachedDatabase && database.state.is('lost')) throw error;
      const isOutage = hasReachedDatabase ? !isHandlersFault(error) : database.state.is('lost');
      throw isOutage ? storeUnavailable(error) : error;
    }
  }
}
