import {
  SetupError,
  storeUnavailable,
  type AppProvider,
  type GuardiaStore,
  type IsolationLevel,
  type StoredRecord,
  type StoreTransactions,
  type TransactionalClaim,
} from '#core';
import type { Connection } from '../../connections/connection.js';
import { Gate } from '../../connections/gate.js';
import type { Pool } from '../../connections/pool.js';
import { waitInQueue } from '../../connections/queue-wait.js';
import { respectPropagation, warnOfTypeOrmTransactional } from './other-libraries.js';
import { transactionOn } from '../current-transaction.js';
import { replaceMethods } from '../internals/replaced-methods.js';
import { JoinedStore } from './joined.store.js';
import { KeyTransaction, peekKey, takeKey, type LockingTable } from './key-transaction.js';

// The queue moves only when a handler ends, which may rightly take longer than a statement.
const QUEUE_STALL_IN_TIMEOUTS = 2;

function oneConnection(place: string): SetupError {
  return new SetupError(
    place,
    '@Idempotent({ transactional: true }) is on a data source with one connection, where transactions overlap.',
    'Use PostgreSQL, MySQL or MariaDB with a pool of 2 or more, or leave out `transactional`. ' +
      'For tests on SQLite, set the TypeOrmStore option allowSqliteTransactions.',
  );
}

/** Claims keys in transactions that the handlers' writes share. */
export class SharedTransactions implements StoreTransactions {
  /** The claims that wait or run in this instance, whose duplicates need no connection. */
  private readonly running = new Map<string, StoredRecord>();
  private records!: LockingTable;
  private gate!: Gate;
  private firstPlace: string | undefined = undefined;

  constructor(protected readonly pool: Pool) {}

  require(place: string): void {
    if (this.firstPlace !== undefined) return;
    this.gate = new Gate(this.concurrencyFor(place));
    this.firstPlace = place;
    replaceMethods(this.pool.dataSource);
  }

  async start(records: LockingTable): Promise<void> {
    this.records = records;
    if (this.firstPlace !== undefined) await this.checkConnections(records, this.firstPlace);
  }

  /** How many of these transactions may be open at once. */
  protected concurrencyFor(place: string): number {
    const { dataSource, traits } = this.pool;
    const poolSize = traits?.poolSize(dataSource.options) ?? 1;
    if (poolSize < 2) throw oneConnection(place);
    // One connection always stays free of these transactions, for duplicates, leases and `outsideTransaction`.
    return poolSize - 1;
  }

  /** Some drivers, such as PGlite's, pose as a pool and have one connection behind it. */
  protected async checkConnections(records: LockingTable, place: string): Promise<void> {
    const connections: Connection[] = [];
    const ids = new Set<unknown>();
    try {
      while (connections.length < 2) {
        const connection = await this.pool.connect();
        connections.push(connection);
        await connection.runQuick(async () => {
          // A pooler such as PgBouncer keeps a server connection for one client only during a transaction.
          await connection.runner.query('START TRANSACTION');
          const [{ id }] = (await connection.runner.query(records.locks.connectionIdSql)) as [
            { id: unknown },
          ];
          ids.add(id);
        });
      }
    } finally {
      for (const connection of connections) {
        await connection
          .runQuick(() => connection.runner.query('ROLLBACK'))
          .catch((error) => connection.destroy(error));
        await connection.release();
      }
    }
    if (ids.size < connections.length) throw oneConnection(place);
  }

  cooperateWith(providers: Iterable<AppProvider>): void {
    if (this.firstPlace === undefined) return;
    respectPropagation(this.pool.dataSource, providers);
    warnOfTypeOrmTransactional(this.pool.dataSource, this.firstPlace);
  }

  joinedStore(): GuardiaStore | undefined {
    const transaction = transactionOn(this.pool.dataSource);
    return transaction instanceof KeyTransaction ? new JoinedStore(transaction) : undefined;
  }

  async claim(
    key: string,
    record: StoredRecord,
    isolationLevel?: IsolationLevel,
  ): ReturnType<StoreTransactions['claim']> {
    const { gate, running } = this;
    // A duplicate or a replay must not queue behind running transactions.
    const mustQueue = gate.isFull;
    const early =
      running.get(key) ?? (mustQueue ? await peekKey(this.records, key) : undefined) ?? running.get(key);
    if (early) return { taken: early };
    if (mustQueue) running.set(key, record);
    const entering = gate.enter();
    let hasLeft = false;
    const leave = (): void => {
      if (hasLeft) return;
      hasLeft = true;
      if (running.get(key) === record) running.delete(key);
      void entering.then(() => gate.leave());
    };
    try {
      if (mustQueue) await this.waitForVacancy(entering);
      const result = await takeKey(this.records, key, isolationLevel);
      if (result instanceof KeyTransaction) {
        running.set(key, record);
        return { claim: await this.claimOf(result, key, leave) };
      }
      leave();
      return { taken: result.taken === 'busy' ? (running.get(key) ?? 'busy') : result.taken };
    } catch (error) {
      leave();
      throw error;
    }
  }

  private waitForVacancy(entering: Promise<void>): Promise<void> {
    const stallMs = QUEUE_STALL_IN_TIMEOUTS * this.pool.timeoutMs;
    return waitInQueue(entering, this.gate, { stallMs, name: 'shared transaction' });
  }

  private async claimOf(
    transaction: KeyTransaction,
    key: string,
    leave: () => void,
  ): Promise<TransactionalClaim> {
    let isDiscarded = false;
    const claim: TransactionalClaim = {
      transaction,
      watchHandler: (hasStarted) => transaction.watchHandler(hasStarted),
      discardWrites() {
        isDiscarded = true;
        return transaction.end();
      },
      commit: async (record, ttlMs) => {
        if (!isDiscarded) return void (await transaction.commitWith(record, ttlMs));
        await transaction.end();
        if (!record) return undefined;
        const again = await takeKey(this.records, key).catch((error) =>
          Promise.reject(storeUnavailable(error)),
        );
        if (!(again instanceof KeyTransaction)) return again.taken;
        return void (await again.commitWith(record, ttlMs));
      },
      async release() {
        await transaction.end();
        leave();
        await transaction.announceEnd();
      },
    };
    await transaction
      .announceStart()
      .catch((error: Error) => claim.release().then(() => Promise.reject(error)));
    return claim;
  }
}
