import type { DataSource, QueryRunner } from 'typeorm';
import { AmbientTransaction, type IsolationLevel } from '#core';
import { Gate } from './gate.js';
import { joinAmbientTransactions, ownRunner } from './joining.js';
import { lendRunner } from './lent-runner.js';
import { isSqlite } from './single-connection.js';

const WEAKEST_FIRST = ['READ UNCOMMITTED', 'READ COMMITTED', 'REPEATABLE READ', 'SERIALIZABLE'];
// A changed record, a lock timeout and a deadlock. InnoDB can answer each by rolling the whole transaction back,
// after which every statement would commit by itself.
const MYSQL_ROLLBACKS: readonly unknown[] = [1020, 1205, 1213];

/** A transaction on one connection, which the code that runs within it joins. */
export class Transaction extends AmbientTransaction {
  /** For the library's own statements. */
  readonly runner: QueryRunner;
  /** For each savepoint that the app has open, how many commit callbacks came before it. */
  readonly savepoints: number[] = [];
  private readonly turn = new Gate(1);
  private failure: { errno?: unknown } | undefined = undefined;
  private lent: QueryRunner | undefined = undefined;

  constructor(
    readonly dataSource: DataSource,
    private readonly isolationLevel?: IsolationLevel,
  ) {
    super();
    joinAmbientTransactions(dataSource);
    this.runner = ownRunner(dataSource);
  }

  get lentRunner(): QueryRunner {
    return (this.lent ??= lendRunner(this, this.runner));
  }

  begin(): Promise<void> {
    return this.runner.startTransaction(this.isolationLevel);
  }

  /** Runs a statement of the app's, once those before it have shown that the transaction still stands. */
  use<T>(statement: () => Promise<T>): Promise<T> {
    this.wasUsed = true;
    return this.turn.pass(async () => {
      if (this.state !== 'open') {
        throw new Error(
          'This query belongs to a transaction that has ended. Await it before the handler returns.',
        );
      }
      this.requireStanding();
      try {
        return await statement();
      } catch (error) {
        this.failure = error as { errno?: unknown };
        throw error;
      }
    });
  }

  /** Keeps the app's code out from here on, and throws if a commit would not keep all that it wrote. */
  async close(): Promise<void> {
    this.state = 'closed';
    if (this.turn.isFull) await this.turn.pass(async () => undefined);
    if (this.savepoints.length > 0) {
      throw new Error(
        'A nested transaction was still open at the commit. Await it before the handler returns.',
      );
    }
    this.requireStanding();
    // After a failed statement, PostgreSQL answers COMMIT by rolling back, with no error.
    if (this.failure) await this.runner.query('SELECT 1');
    this.failure = undefined;
  }

  async commit(): Promise<void> {
    await this.close();
    await this.runner.commitTransaction();
    this.committed();
  }

  /** Does nothing after a commit. It fails only on a lost connection, where the server rolls back by itself. */
  async rollBack(): Promise<void> {
    if (this.state === 'committed') return;
    this.state = 'closed';
    if (!this.runner.isTransactionActive) return;
    // With a savepoint open, TypeORM would roll back only that and pool a connection that is still in a transaction.
    Object.assign(this.runner, { transactionDepth: 1 });
    await this.runner.rollbackTransaction().catch(async () => {
      await this.runner.query('ROLLBACK').catch(() => undefined);
      Object.assign(this.runner, { transactionDepth: 0, isTransactionActive: false });
    });
  }

  private requireStanding(): void {
    if (!MYSQL_ROLLBACKS.includes(this.failure?.errno) || isSqlite(this.dataSource)) return;
    throw new Error('The database has rolled this transaction back.', { cause: this.failure });
  }

  /** A savepoint cannot be stricter than its transaction, and TypeORM would ignore the wish in silence. */
  requireIsolation(wanted: string | undefined): void {
    if (wanted === undefined || isSqlite(this.dataSource)) return;
    const options: { type: string; isolationLevel?: string } = this.dataSource.options;
    const usual = options.type === 'postgres' ? 'READ COMMITTED' : 'REPEATABLE READ';
    const actual = this.isolationLevel ?? options.isolationLevel ?? usual;
    if (WEAKEST_FIRST.indexOf(wanted) <= WEAKEST_FIRST.indexOf(actual)) return;
    throw new Error(
      `A nested transaction asks for ${wanted} inside one that is ${actual}. ` +
        `Give the outer one, such as @Idempotent(), the option isolationLevel: '${wanted}'.`,
    );
  }
}
