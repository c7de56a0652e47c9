import type { DataSource, QueryRunner } from 'typeorm';
import { offerTransactions, positiveInteger, SetupError, type GuardiaStore, type StoredRecord } from '#core';
import { ownRunner } from '../transactions/joining.js';
import { queuedOnSqlite } from '../transactions/single-connection.js';
import { CleanUp } from './clean-up.js';
import { CLEAN_UP_BATCH, liveRecord, RecordTable } from './record-table.js';
import { SharedTransactions } from './shared-transactions.js';

/** Options of `TypeOrmStore`. */
export interface TypeOrmStoreOptions {
  /** How often each instance removes expired records. Default: 60,000. */
  readonly cleanUpIntervalMs?: number;
}

// InnoDB breaks a tie between writers of one key by failing one of them, which has then changed nothing.
const MYSQL_DEADLOCK = 1213;
// PostgreSQL does the same where the default isolation level is stricter than READ COMMITTED.
const SERIALIZATION_FAILURE = '40001';
const MAX_TRIES = 20;

function lostRace(error: unknown): boolean {
  const { errno, code } = error as { errno?: unknown; code?: unknown };
  return errno === MYSQL_DEADLOCK || code === SERIALIZATION_FAILURE;
}

/** Keeps records in the table `guardia_records` on PostgreSQL, MySQL, MariaDB or SQLite. */
export class TypeOrmStore implements GuardiaStore {
  readonly shared: boolean = true;
  private readonly table: RecordTable;
  private readonly transactions: SharedTransactions;
  private readonly cleanUpIntervalMs: number;
  private cleanUp: CleanUp | undefined = undefined;

  constructor(
    private readonly dataSource: DataSource,
    options: TypeOrmStoreOptions = {},
  ) {
    this.cleanUpIntervalMs = positiveInteger('cleanUpIntervalMs', options.cleanUpIntervalMs ?? 60_000);
    this.table = new RecordTable(dataSource);
    this.transactions = new SharedTransactions(dataSource, this.table);
    offerTransactions(this, this.transactions);
  }

  async read(key: string): Promise<StoredRecord | undefined> {
    return liveRecord(await this.connected((runner) => this.table.select(runner, key)));
  }

  insert(key: string, { revision, value }: StoredRecord, ttlMs: number): Promise<StoredRecord | undefined> {
    return this.connected(async (runner) => {
      // Another round follows only when the row that was in the way has gone.
      while (!(await this.table.change(runner, 'insertIfAbsent', key, revision, value, ttlMs))) {
        const row = await this.table.select(runner, key);
        const existing = liveRecord(row);
        if (existing) return existing;
        if (row) await this.table.change(runner, 'removeIfExpired', key);
      }
      return undefined;
    });
  }

  async replace(
    key: string,
    expectedRevision: string,
    record: StoredRecord,
    ttlMs: number,
  ): Promise<boolean> {
    const values = [record.revision, record.value, ttlMs, key, expectedRevision];
    return (await this.connected((runner) => this.table.change(runner, 'replace', ...values))) > 0;
  }

  async remove(key: string, expectedRevision: string): Promise<boolean> {
    return (await this.connected((runner) => this.table.change(runner, 'remove', key, expectedRevision))) > 0;
  }

  async start(): Promise<void> {
    await this.checkTable();
    await this.transactions.checkConnections();
    this.cleanUp ??= new CleanUp(
      async () => (await this.connected((runner) => this.table.change(runner, 'cleanUp'))) >= CLEAN_UP_BATCH,
      this.cleanUpIntervalMs,
    );
  }

  async stop(): Promise<void> {
    await this.cleanUp?.stop();
    this.cleanUp = undefined;
  }

  private async checkTable(): Promise<void> {
    if (!this.dataSource.isInitialized) {
      throw new SetupError(
        'TypeOrmStore',
        'its data source is not initialized.',
        'Initialize it before the app.',
      );
    }
    try {
      await this.read('start-up');
    } catch (error) {
      if (await this.connected((runner) => runner.hasTable(this.table.path))) throw error;
      throw new SetupError(
        'TypeOrmStore',
        `the table ${this.table.path} does not exist.`,
        'Add CreateGuardiaRecords from nestjs-guardia/typeorm to the migrations and run them.',
      );
    }
  }

  private connected<T>(work: (runner: QueryRunner) => Promise<T>): Promise<T> {
    return queuedOnSqlite(this.dataSource, async () => {
      const runner = ownRunner(this.dataSource);
      try {
        for (let tries = 1; ; tries++) {
          try {
            return await work(runner);
          } catch (error) {
            if (tries === MAX_TRIES || !lostRace(error)) throw error;
          }
        }
      } finally {
        await runner.release();
      }
    });
  }
}
