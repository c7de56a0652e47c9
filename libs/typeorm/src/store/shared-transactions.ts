import type { DataSource } from 'typeorm';
import {
  SetupError,
  storeUnavailable,
  type IsolationLevel,
  type KeyTaken,
  type StoredRecord,
  type StoreTransactions,
  type TransactionalClaim,
} from '#core';
import { Gate } from '../transactions/gate.js';
import { ownRunner } from '../transactions/joining.js';
import { KeyTransaction, type LockingTable } from './key-transaction.js';
import type { RecordTable } from './record-table.js';
import { refuseStrayWrites } from './stray-writes.js';

function oneConnection(place: string): SetupError {
  return new SetupError(
    place,
    '@Idempotent({ transactional: true }) is on a data source with one connection, where transactions overlap.',
    'Use PostgreSQL, MySQL or MariaDB with a pool of 2 or more, or leave out `transactional`.',
  );
}

/** Claims keys in transactions that the handlers' writes share. */
export class SharedTransactions implements StoreTransactions {
  /** The claims that wait or run in this instance, whose duplicates need no connection. */
  private readonly running = new Map<string, StoredRecord>();
  private pool!: LockingTable & { readonly gate: Gate };
  private firstPlace: string | undefined = undefined;

  constructor(
    private readonly dataSource: DataSource,
    private readonly table: RecordTable,
  ) {}

  require(place: string): void {
    const { dataSource, table } = this;
    const { locks } = table.dialect;
    if (!locks || locks.poolSize(dataSource) < 2) throw oneConnection(place);
    if (this.firstPlace !== undefined) return;
    this.firstPlace = place;
    refuseStrayWrites(dataSource);
    // One connection always stays free of these transactions, for duplicates, leases and `outsideTransaction`.
    this.pool = { dataSource, table, locks, gate: new Gate(locks.poolSize(dataSource) - 1) };
  }

  /** Some drivers, such as PGlite's, pose as a pool and have one connection behind it. */
  async checkConnections(): Promise<void> {
    if (this.firstPlace === undefined) return;
    const runners = [ownRunner(this.dataSource), ownRunner(this.dataSource)];
    const ids = new Set<unknown>();
    try {
      for (const runner of runners) {
        // A pooler such as PgBouncer keeps a server connection for one client only during a transaction.
        await runner.startTransaction();
        const [{ id }] = (await runner.query(this.pool.locks.connectionIdSql)) as [{ id: unknown }];
        ids.add(id);
      }
    } finally {
      for (const runner of runners) {
        if (runner.isTransactionActive) await runner.rollbackTransaction();
        await runner.release();
      }
    }
    if (ids.size < runners.length) throw oneConnection(this.firstPlace);
  }

  async claim(
    key: string,
    record: StoredRecord,
    isolationLevel?: IsolationLevel,
  ): ReturnType<StoreTransactions['claim']> {
    const { gate } = this.pool;
    // A duplicate or a replay must not queue behind running transactions.
    const mustQueue = gate.isFull;
    const early =
      this.running.get(key) ?? (mustQueue ? await this.peek(key) : undefined) ?? this.running.get(key);
    if (early) return { taken: early };
    if (mustQueue) this.running.set(key, record);
    await gate.enter();
    let left = false;
    const leave = (): void => {
      if (left) return;
      left = true;
      if (this.running.get(key) === record) this.running.delete(key);
      gate.leave();
    };
    try {
      const transaction = new KeyTransaction(this.pool, key, isolationLevel);
      const taken = await transaction.takeKey();
      if (taken) {
        leave();
        return { taken: taken === 'busy' ? (this.running.get(key) ?? taken) : taken };
      }
      this.running.set(key, record);
      return { claim: this.claimOf(transaction, key, leave) };
    } catch (error) {
      leave();
      throw error;
    }
  }

  private async peek(key: string): Promise<KeyTaken | undefined> {
    const transaction = new KeyTransaction(this.pool, key);
    const taken = await transaction.takeKey();
    await transaction.end();
    return taken;
  }

  private claimOf(transaction: KeyTransaction, key: string, leave: () => void): TransactionalClaim {
    let current = transaction;
    return {
      transaction,
      discardWrites: () => transaction.end(),
      commit: async (record, ttlMs) => {
        if (transaction.state !== 'open') {
          await transaction.end();
          current = new KeyTransaction(this.pool, key);
          const taken = await current
            .takeKey()
            .catch((error: unknown) => Promise.reject(storeUnavailable(error)));
          if (taken) return taken;
        }
        await current.commitWith(record, ttlMs);
        return undefined;
      },
      release: () => current.end().finally(leave),
    };
  }
}
