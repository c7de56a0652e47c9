import {
  isProduction,
  SetupError,
  type IsolationLevel,
  type StoredRecord,
  type StoreTransactions,
  type TransactionalClaim,
} from '#core';
import { SharedTransactions } from '../shared-transactions.js';
import { Turns } from './turns.js';

/** Shared transactions for an app's tests on SQLite. They run one after another. */
export class SqliteTransactions extends SharedTransactions {
  /** The keys that have a turn or wait for one. Their duplicates must not wait. */
  private readonly claimed = new Map<string, StoredRecord>();
  private turns!: Turns;

  protected override concurrencyFor(place: string): number {
    if (isProduction()) {
      throw new SetupError(
        place,
        '@Idempotent({ transactional: true }) is on SQLite, and allowSqliteTransactions is only for tests.',
        'Use PostgreSQL, MySQL or MariaDB in production, or leave out `transactional`.',
      );
    }
    this.turns = Turns.of(this.pool.dataSource);
    // The turns are the only limit.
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
    let endTurn: (() => void) | undefined;
    let claim: TransactionalClaim | undefined;
    try {
      endTurn = await this.turns.take();
      const result = await super.claim(key, record, isolationLevel);
      if ('taken' in result) return result;
      return { claim: (claim = this.inTurns(result.claim, key, endTurn)) };
    } finally {
      if (!claim) {
        this.claimed.delete(key);
        endTurn?.();
      }
    }
  }

  /** The turn ends with the transaction, since interceptors and subscribers may run queries after a rollback. */
  private inTurns(claim: TransactionalClaim, key: string, endFirstTurn: () => void): TransactionalClaim {
    let isDiscarded = false;
    const discardWrites = (): Promise<void> => {
      isDiscarded = true;
      return claim.discardWrites().finally(endFirstTurn);
    };
    return {
      ...claim,
      discardWrites,
      commit: async (record, ttlMs) => {
        const endTurn = isDiscarded ? await this.turns.take() : endFirstTurn;
        return claim.commit(record, ttlMs).finally(endTurn);
      },
      release: async () => {
        await discardWrites();
        this.claimed.delete(key);
        await claim.release();
      },
    };
  }
}
