import type { DataSource } from 'typeorm';
import { storeUnavailable, type IsolationLevel, type KeyTaken, type StoredRecord } from '#core';
import { Transaction } from '../transactions/transaction.js';
import type { NamedLocks } from './dialects/store-dialect.js';
import { liveRecord, type RecordTable } from './record-table.js';

export interface LockingTable {
  readonly dataSource: DataSource;
  readonly table: RecordTable;
  readonly locks: NamedLocks;
}

/** On PostgreSQL: the handler broke a deferred constraint, which no retry mends. */
function isHandlersFault(error: unknown): boolean {
  const { code, query } = error as { code?: unknown; query?: unknown };
  return query === 'COMMIT' && /^(?:23|P0)/.test(String(code));
}

/**
 * A transaction that holds one key. The lock turns duplicates away without making them wait; the primary key is what
 * makes a second commit impossible.
 */
export class KeyTransaction extends Transaction {
  private hasExpiredRow = false;
  private ending: Promise<void> | undefined = undefined;

  constructor(
    private readonly records: LockingTable,
    private readonly key: string,
    isolationLevel?: IsolationLevel,
  ) {
    super(records.dataSource, isolationLevel);
  }

  /** Begins. Unless it gets the key, it has ended by the time it answers. */
  async takeKey(): Promise<KeyTaken | undefined> {
    const { table, locks } = this.records;
    try {
      await this.begin();
      const { locked, row } = await locks.lockAndRead(this.runner, this.key, table.sql.select);
      const taken = liveRecord(row) ?? (locked ? undefined : 'busy');
      this.hasExpiredRow = row !== undefined;
      if (taken) await this.end();
      return taken;
    } catch (error) {
      await this.end();
      throw error;
    }
  }

  async commitWith({ revision, value }: StoredRecord, ttlMs: number): Promise<void> {
    const { table } = this.records;
    await this.close();
    try {
      if (this.hasExpiredRow) await table.change(this.runner, 'removeIfExpired', this.key);
      await table.change(this.runner, 'insert', this.key, revision, value, ttlMs);
      await this.commit();
    } catch (error) {
      throw isHandlersFault(error) ? error : storeUnavailable(error);
    }
  }

  /** Rolls back unless committed, and gives the connection back. Never rejects. */
  end(): Promise<void> {
    return (this.ending ??= this.giveBack());
  }

  private async giveBack(): Promise<void> {
    await this.rollBack();
    // It fails only on a lost connection, whose locks are gone.
    await this.records.locks.unlock?.(this.runner, this.key).catch(() => undefined);
    await this.runner.release();
  }
}
