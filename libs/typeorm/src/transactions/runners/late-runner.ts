import type { DataSource, QueryRunner } from 'typeorm';
import { transactionContexts } from '#core';
import { isSqlite } from '../dialects/transaction-dialect-of.js';
import { useBroadcaster, type Broadcaster } from '../internals/query-runners.js';

export type Isolation = Parameters<QueryRunner['startTransaction']>[0];

/**
 * A joined query runner after its transaction, where it is plain TypeORM. Nobody may be left to release it, so it
 * holds a connection only for a statement, a transaction or a stream.
 */
export class LateRunner {
  held: QueryRunner | undefined = undefined;
  private depth = 0;

  constructor(
    private readonly dataSource: DataSource,
    private readonly broadcaster: Broadcaster,
  ) {}

  get isInTransaction(): boolean {
    return this.depth > 0 && this.held!.isTransactionActive;
  }

  async use<T>(work: (runner: QueryRunner) => Promise<T>): Promise<T> {
    if (this.held) return work(this.held);
    const runner = this.create();
    try {
      return await work(runner);
    } finally {
      await runner.release();
    }
  }

  /** Until `release`. */
  hold(): QueryRunner {
    return (this.held ??= this.create());
  }

  begin(isolationLevel: Isolation): Promise<void> {
    this.depth++;
    return this.hold().startTransaction(isolationLevel);
  }

  async end(how: 'commitTransaction' | 'rollbackTransaction'): Promise<void> {
    try {
      await this.use((runner) => runner[how]());
    } catch (error) {
      // A rollback follows a failed commit.
      if (how === 'rollbackTransaction') await this.release();
      throw error;
    }
    if (--this.depth <= 0) await this.release();
  }

  async release(): Promise<void> {
    const { held } = this;
    [this.held, this.depth] = [undefined, 0];
    await held?.release();
  }

  private create(): QueryRunner {
    const runner = transactionContexts.run(undefined, () => this.dataSource.createQueryRunner());
    if (!isSqlite(this.dataSource)) useBroadcaster(runner, this.broadcaster);
    return runner;
  }
}
