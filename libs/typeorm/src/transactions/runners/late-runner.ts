import type { DataSource, QueryRunner } from 'typeorm';
import { transactionContexts, type AmbientTransaction } from '#core';
import { closestContext } from '../context.js';
import { transactionOn } from '../current-transaction.js';
import { isSqlite } from '../dialects/transaction-dialect-of.js';
import { useBroadcaster, type Broadcaster } from '../internals/query-runners.js';
import { SESSION_LOCK, type StatementKind } from '../sql-text/statement-kinds.js';

const LOST_SESSION =
  'This query runner changed a setting or took a named lock inside a transaction that has ended since, and the lock or ' +
  'the setting is gone with that connection. Await its work, or run all of it in outsideTransaction().';

export type Isolation = Parameters<QueryRunner['startTransaction']>[0];

/**
 * A joined query runner after its transaction, where it is plain TypeORM. Nobody may be left to release it, so it
 * holds a connection only for a statement, a transaction or a stream.
 */
export class LateRunner {
  /** Set for a runner that many branches may use at once. Each then gets the transaction of its own call tree. */
  isShared = false;
  /** Set if the runner has changed a setting on the transaction's connection. */
  hasSettings = false;
  private hasNamedLock = false;
  private held: QueryRunner | undefined = undefined;
  private depth = 0;
  private hasSession = false;

  constructor(
    private readonly dataSource: DataSource,
    private readonly broadcaster: Broadcaster,
    private readonly ended: AmbientTransaction,
  ) {}

  /** The runner that gets the next statement, unless that needs a new one. */
  get current(): QueryRunner | undefined {
    const { dataSource, ended, held } = this;
    if (held ?? !this.isShared) return held;
    const newer = transactionOn(dataSource);
    // In another request it is a stray runner, whose writes are refused.
    if (newer && newer !== ended) return newer.isOfRequest ? undefined : newer.manager.queryRunner;
    const context = closestContext(
      (each) => each.transaction === ended || each.plainManager?.connection === dataSource,
    );
    return context?.plainManager?.queryRunner;
  }

  get isInTransaction(): boolean {
    return this.current?.isTransactionActive ?? false;
  }

  get hasOwnTransaction(): boolean {
    return this.depth > 0;
  }

  /** For a statement from before the end. What it sets inside a transaction of the runner's own is taken to be local. */
  noteStatement(
    sql: string,
    { mayLeaveState, mayChangeRows }: StatementKind,
    isInOwnTransaction: boolean,
  ): void {
    if (!mayLeaveState || mayChangeRows || this.isShared) return;
    if (SESSION_LOCK.test(sql)) this.hasNamedLock = true;
    else if (!isInOwnTransaction) this.hasSettings = true;
  }

  /** A commit hook still uses a runner after its release, and would need its settings but not its lock. */
  requireSession(): void {
    if (this.hasSettings || (this.hasNamedLock && !this.isShared)) throw new Error(LOST_SESSION);
  }

  async query<T>({ mayLeaveState }: StatementKind, send: (runner: QueryRunner) => Promise<T>): Promise<T> {
    this.requireSession();
    return mayLeaveState && !this.isShared ? send(this.hold()) : this.use(send);
  }

  async stream(args: Parameters<QueryRunner['stream']>): ReturnType<QueryRunner['stream']> {
    this.requireSession();
    const { current } = this;
    if (current) return current.stream(...args);
    const runner = this.create();
    const release = (): void => void runner.release();
    const stream = await runner.stream(...args).catch((error: Error) => (release(), Promise.reject(error)));
    return stream.once('close', release);
  }

  private async use<T>(work: (runner: QueryRunner) => Promise<T>): Promise<T> {
    const { current } = this;
    if (current) return work(current);
    const runner = this.create();
    try {
      return await work(runner);
    } finally {
      await runner.release();
    }
  }

  /** Keeps one connection until `release`. */
  hold(): QueryRunner {
    this.requireSession();
    this.hasSession = true;
    return (this.held ??= this.create());
  }

  async begin(isolationLevel: Isolation): Promise<void> {
    const { current, held } = this;
    if (current && !held) return current.startTransaction(isolationLevel);
    this.requireSession();
    this.depth++;
    return (this.held ??= this.create()).startTransaction(isolationLevel);
  }

  async end(how: 'commitTransaction' | 'rollbackTransaction'): Promise<void> {
    if (!this.held) return this.use((runner) => runner[how]());
    try {
      await this.held[how]();
    } catch (error) {
      // A rollback follows a failed commit.
      if (how === 'rollbackTransaction') await this.release();
      throw error;
    }
    this.depth--;
    if (this.depth === 0 && !this.hasSession) await this.release();
  }

  async release(): Promise<void> {
    const { held } = this;
    [this.held, this.depth, this.hasSession] = [undefined, 0, false];
    await held?.release();
  }

  private create(): QueryRunner {
    const runner = transactionContexts.run(undefined, () => this.dataSource.createQueryRunner());
    if (!isSqlite(this.dataSource)) useBroadcaster(runner, this.broadcaster);
    return runner;
  }
}
