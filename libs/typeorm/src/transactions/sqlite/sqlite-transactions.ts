import {
  isProduction,
  SetupError,
  type IsolationLevel,
  type StoredRecord,
  type StoreTransactions,
  type TransactionalClaim,
} from '#core';
import { SharedTransactions } from '../request/shared-transactions.js';
import { ExclusiveConnection } from './exclusive-connection.js';

/** Shared transactions for an app's tests on SQLite. They run one after another. */
export class SqliteTransactions extends SharedTransactions {
  /** The keys that have the connection or wait for it. Their duplicates must not wait. */
  private readonly claimed = new Map<string, StoredRecord>();
  private connection!: ExclusiveConnection;

  protected override concurrencyFor(place: string): number {
    if (isProduction()) {
      throw new SetupError(
        place,
        '@Idempotent({ transactional: true }) is on SQLite, and allowSqliteTransactions is only for tests.',
        'Use PostgreSQL, MySQL or MariaDB in production, or leave out `transactional`.',
      );
    }
    this.connection = ExclusiveConnection.of(this.pool.dataSource);
    // The one connection is the only limit.
    return Infinity;
  }

  protected override async checkConnections(): Promise<void> {}

  override async claim(
    key: string,
    record: StoredRecord,
    isolationLevel?: IsolationLevel,
  ): ReturnType<StoreTransactions['claim']> {
    const running = this.claimed.get(key);
    if (running) return { taken: running };
    this.claimed.set(key, record);
    let release: (() => void) | undefined;
    let claim: TransactionalClaim | undefined;
    try {
      release = await this.connection.acquire();
      const result = await super.claim(key, record, isolationLevel);
      if ('taken' in result) return result;
      return { claim: (claim = this.withConnection(result.claim, key, release)) };
    } finally {
      if (!claim) {
        this.claimed.delete(key);
        release?.();
      }
    }
  }

  /** The connection is released with the transaction, since interceptors and subscribers may run queries after a rollback. */
  private withConnection(
    claim: TransactionalClaim,
    key: string,
    releaseFirst: () => void,
  ): TransactionalClaim {
    let isDiscarded = false;
    const discardWrites = (): Promise<void> => {
      isDiscarded = true;
      return claim.discardWrites().finally(releaseFirst);
    };
    return {
      ...claim,
      discardWrites,
      commit: async (record, ttlMs) => {
        const release = isDiscarded ? await this.connection.acquire() : releaseFirst;
        return claim.commit(record, ttlMs).finally(release);
      },
      release: async () => {
        await discardWrites();
        this.claimed.delete(key);
        await claim.release();
      },
    };
  }
}
