import type { DataSource, QueryRunner } from 'typeorm';
import { AmbientTransaction, type IsolationLevel } from '#core';
import { joinAmbientTransactions, ownRunner } from './joining.js';
import { lendRunner } from './lent-runner.js';
import { isSqlite } from './single-connection.js';

const WEAKEST_FIRST = ['READ UNCOMMITTED', 'READ COMMITTED', 'REPEATABLE READ', 'SERIALIZABLE'];

/** A transaction on one connection, which the code that runs within it joins. */
export class Transaction extends AmbientTransaction {
  /** For the library's own statements. */
  readonly runner: QueryRunner;
  /** For each savepoint that the app has open, how many commit callbacks came before it. */
  readonly savepoints: number[] = [];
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

  /** Keeps the app's code out from here on. */
  close(): void {
    this.state = 'closed';
    if (this.savepoints.length === 0) return;
    throw new Error(
      'A nested transaction was still open at the commit. Await it before the handler returns.',
    );
  }

  async commit(): Promise<void> {
    this.close();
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
