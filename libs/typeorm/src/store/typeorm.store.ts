import type { DataSource, QueryRunner } from 'typeorm';
import {
  DEFAULT_STORE_TIMEOUT_MS,
  keepOwnTimeout,
  offerTransactions,
  positiveInteger,
  SetupError,
  type GuardiaStore,
  type StoredRecord,
} from '#core';
import { Pool } from '../connections/pool.js';
import { isConflict } from '../transactions/conflicts.js';
import { isSqlite, transactionDialectOf } from '../transactions/dialects/transaction-dialect-of.js';
import { mysqlLocks } from '../transactions/request/locks/mysql.locks.js';
import { postgresLocks } from '../transactions/request/locks/postgres.locks.js';
import { sqliteLocks } from '../transactions/request/locks/sqlite.locks.js';
import { SharedTransactions } from '../transactions/request/shared-transactions.js';
import { queuedOnSqlite } from '../transactions/sqlite/queued.js';
import { SqliteTransactions } from '../transactions/sqlite/sqlite-transactions.js';
import { CleanUp } from './clean-up.js';
import { CLEAN_UP_BATCH, liveRecord, RecordTable } from './record-table.js';

/** Options of `TypeOrmStore`. */
export interface TypeOrmStoreOptions {
  /** How often each instance removes expired records. Default: 60,000. */
  readonly cleanUpIntervalMs?: number;
  /**
   * For tests: lets `transactional: true` routes run on SQLite, one request at a time. With `NODE_ENV=production` such
   * a route still fails at startup. Other databases ignore it. Default: `false`.
   */
  readonly allowSqliteTransactions?: boolean;
}

const KEY_LOCKS = { postgres: postgresLocks, mysql: mysqlLocks, sqlite: sqliteLocks };

// A database breaks a tie between writers of one key by failing one of them, which has then changed nothing.
const MAX_TRIES = 20;

/** Keeps records in the table `guardia_records` on PostgreSQL, MySQL, MariaDB or SQLite. */
export class TypeOrmStore implements GuardiaStore {
  readonly shared: boolean = true;
  private readonly pool: Pool;
  private readonly transactions: SharedTransactions;
  private readonly cleanUpIntervalMs: number;
  private table: RecordTable;
  private cleanUp: CleanUp | undefined = undefined;

  constructor(
    private readonly dataSource: DataSource,
    options: TypeOrmStoreOptions = {},
  ) {
    this.cleanUpIntervalMs = positiveInteger('cleanUpIntervalMs', options.cleanUpIntervalMs ?? 60_000);
    this.table = new RecordTable(dataSource);
    this.pool = Pool.of(dataSource);
    const runsOnSqlite = options.allowSqliteTransactions === true && isSqlite(dataSource);
    this.transactions = runsOnSqlite ? new SqliteTransactions(this.pool) : new SharedTransactions(this.pool);
    offerTransactions(this, this.transactions);
    keepOwnTimeout(this, (timeoutMs) => (this.pool.timeoutMs = timeoutMs));
  }

  async read(key: string): Promise<StoredRecord | undefined> {
    return liveRecord(await this.connected((runner) => this.table.select(runner, key)));
  }

  insert(key: string, record: StoredRecord, ttlMs: number): Promise<StoredRecord | undefined> {
    return this.connected((runner) => this.table.insertIfAbsent(runner, [key, record, ttlMs]));
  }

  replace(key: string, expectedRevision: string, record: StoredRecord, ttlMs: number): Promise<boolean> {
    return this.connected((runner) => this.table.replace(runner, [key, expectedRevision, record, ttlMs]));
  }

  remove(key: string, expectedRevision: string): Promise<boolean> {
    return this.connected((runner) => this.table.remove(runner, key, expectedRevision));
  }

  async start(): Promise<void> {
    const { timeoutMs } = this.pool;
    // A short limit that suits requests must not fail a start, when every connection is new.
    this.pool.timeoutMs = Math.max(timeoutMs, DEFAULT_STORE_TIMEOUT_MS);
    await this.prepare().finally(() => (this.pool.timeoutMs = timeoutMs));
    this.cleanUp ??= new CleanUp(
      async () => (await this.connected((runner) => this.table.change(runner, 'cleanUp'))) >= CLEAN_UP_BATCH,
      this.cleanUpIntervalMs,
    );
  }

  async stop(): Promise<void> {
    await this.cleanUp?.stop();
    this.cleanUp = undefined;
    await this.pool.close();
  }

  private async prepare(): Promise<void> {
    this.table = await this.findTable();
    const dialect = transactionDialectOf(this.dataSource);
    await this.connected(async (runner) => dialect.checkSession?.(runner, 'TypeOrmStore'));
    if (isSqlite(this.dataSource) && !(this.transactions instanceof SqliteTransactions)) return;
    const locks = KEY_LOCKS[dialect.syntax];
    const defaults = await this.connected((runner) => locks.defaults(runner, this.table.escapedPath));
    this.table = this.table.inNamespace(defaults.namespace);
    await this.transactions.start({ pool: this.pool, table: this.table, locks, defaults });
  }

  /** The migration makes the table with fixed names. `synchronize` makes it with those of the naming strategy. */
  private async findTable(): Promise<RecordTable> {
    if (!this.dataSource.isInitialized) {
      throw new SetupError(
        'TypeOrmStore',
        'its data source is not initialized.',
        'Initialize it before the app.',
      );
    }
    const check = (table: RecordTable): Promise<RecordTable> =>
      this.connected((runner) => table.select(runner, 'start-up')).then(() => table);
    const [fixed, ofEntity] = [new RecordTable(this.dataSource), RecordTable.ofEntity(this.dataSource)];
    try {
      return await check(fixed).catch((error: Error) => (ofEntity ? check(ofEntity) : Promise.reject(error)));
    } catch (error) {
      const path = (ofEntity ?? fixed).path.join('.');
      if (await this.connected((runner) => runner.hasTable(path))) throw error;
      throw new SetupError(
        'TypeOrmStore',
        `the table ${path} does not exist.`,
        'Add CreateGuardiaRecords from nestjs-guardia/typeorm to the migrations and run them.',
      );
    }
  }

  private connected<T>(work: (runner: QueryRunner) => Promise<T>): Promise<T> {
    return queuedOnSqlite(this.dataSource, () =>
      this.pool.use(async ({ runner }) => {
        for (let tries = 1; ; tries++) {
          try {
            return await work(runner);
          } catch (error) {
            if (tries === MAX_TRIES || !isConflict(error)) throw error;
          }
        }
      }),
    );
  }
}
