import type { DataSource, EntityManager } from 'typeorm';
import type { AmbientTransaction } from '#core';
import type { Connection } from '../connections/connection.js';
import { Pool } from '../connections/pool.js';
import { AfterEnd } from './after-end.js';
import { CommitWrites, type CommitWriter } from './commit-writes.js';
import { DatabaseTransaction } from './database-transaction.js';
import { transactionDialectOf } from './dialects/transaction-dialect-of.js';
import type { TransactionControl } from './dialects/transaction-dialect.js';
import type { TransactionEvent } from './internals/broadcasters.js';
import { requireIsolation } from './isolation.js';
import { JoinedRunner } from './joined-runner.js';
import { Scope } from './scopes/scope.js';
import { requireLive, ScopedStatements } from './scopes/scoped-statements.js';
import type { Effect } from './statement-kinds.js';
import { placeIn, runAt } from './transaction-context.js';

// How long a query runner that nobody has released may be idle before the transaction ends without it.
const COMMIT_PATIENCE_MS = 1000;
const ROLLBACK_PATIENCE_MS = 100;

const STILL_OPEN = 'A nested transaction was still open at the commit. Await it before the handler returns.';
const ABANDONED =
  'A runInTransaction() failed after it had written, and its error was caught. It has no savepoint inside another ' +
  'transaction. To continue after its failure, wrap it in dataSource.transaction().';

/** A transaction that the code in its call tree joins. */
export class Transaction implements AmbientTransaction {
  wasUsed = false;
  hasEnded = false;
  readonly root = new Scope('root');
  readonly database: DatabaseTransaction;
  readonly statements: ScopedStatements;
  readonly afterEnd = new AfterEnd();
  private readonly commitWrites = new CommitWrites();
  private rootRunner: JoinedRunner | undefined = undefined;
  /** The query runners and joined calls that have not finished. */
  private users = 0;
  private isAnnounced = false;
  private ending: Promise<void> | undefined = undefined;

  constructor(
    readonly dataSource: DataSource,
    connection: Connection,
    control: TransactionControl,
    /** The level in force. Absent on SQLite. */
    public isolationLevel: string | undefined,
  ) {
    this.database = new DatabaseTransaction(connection, control, transactionDialectOf(dataSource));
    this.statements = new ScopedStatements(this, this.database);
  }

  get isCommitted(): boolean {
    return this.database.state.is('committed');
  }

  get interruption(): Error | undefined {
    return this.database.interruption;
  }

  /** The innermost scope of the call tree. */
  get callerScope(): Scope | undefined {
    const place = placeIn(this);
    return place && (place.scope ?? this.root);
  }

  /** The manager of the caller's nested transaction, or of this one. */
  get manager(): EntityManager {
    return this.runnerOf(this.callerScope).queryRunner.manager;
  }

  /** The query runner that subscribers see for the writes of a scope. */
  runnerOf(scope: Scope | undefined): JoinedRunner {
    const owner = scope?.closest((each) => each.owner !== undefined && each.outcome !== 'committed')?.owner;
    return (owner as JoinedRunner | undefined) ?? (this.rootRunner ??= new JoinedRunner(this, undefined));
  }

  /** A query runner of its own for the caller. */
  createRunner(): JoinedRunner {
    return new JoinedRunner(this, this.callerScope ?? this.root);
  }

  /** Delays the end of the transaction for work that nobody awaits. Returns the function that ends the delay. */
  addUser(): () => void {
    this.users++;
    return () => {
      this.users--;
      this.statements.advance();
    };
  }

  /** Called in the turn of each of the app's statements. */
  beforeStatement(): Promise<void> | undefined {
    this.wasUsed = true;
    return undefined;
  }

  /** Called in the turn of a nested transaction's start. */
  async beforeNested(_scope: Scope, wanted: string | undefined): Promise<void> {
    requireIsolation(wanted, this.isolationLevel);
  }

  /** Called after each of the app's queries. */
  afterQuery?(scope: Scope, effect: Effect): void;

  async announceStart(): Promise<void> {
    this.isAnnounced = true;
    if (this.dataSource.subscribers.length === 0) return;
    await this.announce('BeforeTransactionStart');
    await this.announce('AfterTransactionStart');
    this.wasUsed = false;
  }

  /** Runs `work` with no savepoint. If it fails, the transaction cannot commit what it has written. */
  async join<T>(work: (manager: EntityManager) => Promise<T>): Promise<T> {
    const scope = new Scope('joined', this.callerScope ?? this.root);
    const endings = [this.statements.savepoints.follow(scope), this.addUser()];
    try {
      const result = await runAt({ transaction: this, scope }, () => work(this.manager));
      scope.outcome = 'committed';
      return result;
    } finally {
      scope.outcome ??= 'rolled-back';
      for (const end of endings) end();
    }
  }

  afterCommit(callback: () => unknown): void {
    this.afterEnd.addCallback(this.statements.scopeOfNow(this.callerScope ?? this.root), callback);
  }

  /** Without a scope, the item belongs to the caller's. */
  writeAtCommit<T>(writer: CommitWriter<T>, item: T, scope: Scope | undefined): void {
    const { database, statements } = this;
    if (!database.acceptsStatements) throw database.interrupt();
    const own = scope
      ? statements.savepoints.scopeOfNow(scope)
      : statements.scopeOfNow(this.callerScope ?? this.root);
    requireLive(own);
    this.commitWrites.add(writer, item, own);
  }

  doom(cause: unknown): void {
    this.database.doom(cause instanceof Error ? cause : new Error(String(cause)));
    this.statements.advance();
  }

  requireCommittable(): void {
    const { state } = this.database;
    // A nested transaction that is still open may yet roll its failure back.
    if (state.is('open') || (state.is('aborted') && !this.statements.open.isEmpty)) return;
    const refusal = this.database.interrupt();
    throw this.interruption ?? refusal;
  }

  /** Commits, or else rolls back and throws. `around` may add to the library's last writes. */
  async commit(around = (writes: () => Promise<void>): Promise<unknown> => writes()): Promise<void> {
    const { database, statements } = this;
    const patienceMs = this.patienceToCommit();
    const writes = async (): Promise<void> => {
      for (const [writer, items] of this.commitWrites.kept())
        await writer.write(database.connection.runner, items);
    };
    try {
      if (this.hasListeners) {
        await statements.alone(patienceMs, async () => this.requireCommittable());
        await runAt({ transaction: this }, () => this.afterEnd.warnOfCommit());
        await this.announce('BeforeTransactionCommit');
      }
      await statements.alone(patienceMs, async () => {
        if (!statements.open.isEmpty) database.doom(new Error(STILL_OPEN));
        if (statements.savepoints.hasAbandonedWrites) database.doom(new Error(ABANDONED));
        this.runAsRoot();
        await database.commit(() => around(writes)).finally(() => (this.hasEnded = true));
        for (const [writer, items] of this.commitWrites.kept()) writer.committed(items);
      });
    } finally {
      await this.end();
    }
  }

  /** Rolls back unless it has committed. Never rejects. */
  end(): Promise<void> {
    return (this.ending ??= this.hasEnded ? Promise.resolve() : this.rollBack());
  }

  /** Call it after the end, once nothing is held that the app's subscribers and callbacks could wait for. */
  async announceEnd(): Promise<void> {
    const { afterEnd, isCommitted } = this;
    if (isCommitted) void afterEnd.runCallbacks();
    if (!this.hasListeners) return;
    this.isAnnounced = false;
    afterEnd.addNotice(this.runnerOf(undefined).queryRunner, this.root);
    await runAt({ transaction: this, outlivesRollback: true }, () => afterEnd.tellSubscribers(isCommitted));
  }

  private get hasListeners(): boolean {
    return this.isAnnounced && this.dataSource.subscribers.length > 0;
  }

  private async rollBack(): Promise<void> {
    const { database } = this;
    if (this.hasListeners) await this.announce('BeforeTransactionRollback').catch(() => undefined);
    // A statement that is still running may wait for a lock for ever.
    const cancel = database.connection.destroyAfterTimeout();
    const deadlineMs = performance.now() + ROLLBACK_PATIENCE_MS;
    const patienceMs = (): number => (this.isInUseBefore(deadlineMs) ? ROLLBACK_PATIENCE_MS : 0);
    await this.statements.alone(patienceMs, async () => {
      cancel?.();
      this.runAsRoot();
      await database.end(this.users > 0).catch(() => undefined);
      this.hasEnded = true;
    });
  }

  private patienceToCommit(): () => number {
    const { timeoutMs } = Pool.of(this.dataSource);
    const deadlineMs = performance.now() + timeoutMs;
    return () => {
      if (!this.isInUseBefore(deadlineMs)) return 0;
      return this.statements.open.isEmpty ? COMMIT_PATIENCE_MS : timeoutMs;
    };
  }

  private isInUseBefore(deadlineMs: number): boolean {
    const isInUse = this.users > 0 || !this.statements.open.isEmpty;
    return isInUse && this.database.acceptsStatements && performance.now() < deadlineMs;
  }

  private runAsRoot(): void {
    if (this.dataSource.subscribers.length > 0) this.runnerOf(undefined).speakForConnection();
  }

  private announce(event: TransactionEvent): Promise<void> {
    return runAt({ transaction: this }, () =>
      this.runnerOf(undefined).queryRunner.broadcaster.broadcast(event),
    );
  }
}
