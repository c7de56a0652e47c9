import type { DataSource, EntityManager } from 'typeorm';
import type { AmbientTransaction } from '#core';
import { Pool } from '../connections/pool.js';
import { AfterEnd } from './after-end.js';
import { CommitWrites, type CommitWriter } from './commit-writes.js';
import { runIn } from './context.js';
import type { DatabaseTransaction, Querier } from './database-transaction.js';
import type { Broadcaster, TransactionEvent } from './internals/query-runners.js';
import { JoinedRunner, type RunnerHost } from './runners/joined-runner.js';
import { Statements } from './units/statements.js';
import type { Unit } from './units/unit.js';
import { Units } from './units/units.js';
import type { LogEntry } from './units/work-log.js';

// Work that was started just before an error would otherwise fail, often with nobody to catch that.
const ROLLBACK_WAIT_MS = 100;

const MISLED_SUBSCRIBERS =
  'A runInTransaction() or a save() failed after it had written, and its error was caught. A subscriber with ' +
  'afterTransactionCommit would take its rows for committed. Wrap the call in dataSource.transaction().';

/** A database transaction that the code in its call tree joins. */
export class Transaction implements AmbientTransaction, RunnerHost {
  /** Whether writes on other connections are refused in its call tree. */
  readonly isOfRequest: boolean = false;
  readonly statements: Statements;
  readonly units: Units;
  readonly afterEnd = new AfterEnd();
  private readonly commitWrites = new CommitWrites();
  private rootRunner: JoinedRunner | undefined = undefined;
  private isAnnounced = false;
  private ending: Promise<void> | undefined = undefined;

  constructor(
    readonly dataSource: DataSource,
    readonly database: DatabaseTransaction,
    /** Given for a transaction that the app has begun: that of its query runner. */
    private readonly appBroadcaster?: Broadcaster,
  ) {
    this.statements = new Statements(this, database, appBroadcaster !== undefined);
    this.units = new Units(this, this.statements);
  }

  get isCommitted(): boolean {
    return this.database.state.is('committed');
  }

  get hasEnded(): boolean {
    return this.units.hasEnded;
  }

  get wasUsed(): boolean {
    return this.statements.wasUsed;
  }

  get interruption(): Error | undefined {
    return this.database.interruption;
  }

  /** The manager of the caller's nested transaction, or of this one. */
  get manager(): EntityManager {
    return this.runnerOf(this.units.caller).queryRunner.manager;
  }

  conflictBehind(error: unknown): unknown {
    return this.database.conflictBehind(error);
  }

  /** The query runner that subscribers see for the writes of a unit. */
  runnerOf(unit: Unit | undefined): JoinedRunner {
    const runner = unit?.closest((each) => each.runner !== undefined && each.outcome !== 'committed')?.runner;
    if (runner) return runner as JoinedRunner;
    return (this.rootRunner ??= new JoinedRunner(this, undefined, this.appBroadcaster));
  }

  /** A query runner of its own for the caller. */
  createRunner(): JoinedRunner {
    return new JoinedRunner(this, this.units.caller ?? this.units.root);
  }

  async announceStart(): Promise<void> {
    this.isAnnounced = true;
    if (!this.hasListeners) return;
    this.runnerOf(undefined).takeQueryEvents();
    await this.announce('BeforeTransactionStart');
    await this.announce('AfterTransactionStart');
    this.statements.wasUsed = false;
  }

  afterCommit(callback: () => unknown): void {
    this.afterEnd.addCallback(this.entryOfEvent(undefined), callback);
  }

  /** `unit` is that of the manager which the app has named, if any. */
  writeAtCommit<T>(writer: CommitWriter<T>, item: T, unit: Unit | undefined): void {
    if (!this.database.acceptsStatements) throw this.database.interrupt();
    const entry = this.entryOfEvent(unit);
    entry.unit.requireLive();
    this.commitWrites.add(writer, item, entry);
  }

  requireCommittable(): void {
    const { state } = this.database;
    // A unit that is still open may yet roll its failure back.
    if (state.is('open') || (state.is('aborted') && this.statements.pending.counts.units > 0)) return;
    const refusal = this.database.interrupt();
    throw this.interruption ?? refusal;
  }

  /** Commits, or else rolls back and throws. `firstWrite` comes before the events. */
  async commit(firstWrite?: (querier: Querier) => Promise<unknown>): Promise<void> {
    const { units } = this;
    const { timeoutMs } = Pool.of(this.dataSource);
    try {
      await units.waitForWork(timeoutMs);
      if (this.hasListeners) {
        this.requireCommittable();
        await runIn({ transaction: this }, () => this.afterEnd.warnOfCommit());
        await this.announce('BeforeTransactionCommit');
        if (this.statements.pending.counts.statements > 0) await units.waitForWork(timeoutMs);
      }
      await units.closeForCommit();
      await units.end(() => this.sendCommit(firstWrite));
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
    if (this.hasListeners) afterEnd.addNotice(this.runnerOf(undefined).queryRunner, this.units.root);
    this.isAnnounced = false;
    await runIn({ transaction: this, outlivesRollback: true }, () => afterEnd.tellSubscribers(isCommitted));
  }

  private get hasListeners(): boolean {
    return this.isAnnounced && this.dataSource.subscribers.length > 0;
  }

  private get isStillInUse(): boolean {
    const { units, runners } = this.statements.pending.counts;
    return units + runners > 0;
  }

  private entryOfEvent(named: Unit | undefined): LogEntry {
    const { runnerEvents, savepoints } = this.statements;
    const unit = named ?? this.units.caller ?? this.units.root;
    // A nested transaction has a manager of its own. That of a runInTransaction() is the one around it.
    const isCertain = named && named.kind !== 'joined';
    const entry = isCertain ? savepoints.log.entryOf(unit) : runnerEvents.entryOfEvent(unit, !!named);
    entry.hasEvents = true;
    return entry;
  }

  private async sendCommit(firstWrite: ((querier: Querier) => Promise<unknown>) | undefined): Promise<void> {
    const { database, dataSource, units } = this;
    const hasCommitHook = dataSource.subscribers.some((each) => each.afterTransactionCommit);
    if (hasCommitHook && units.hasUnannouncedRollback)
      database.markRollbackOnly(new Error(MISLED_SUBSCRIBERS));
    this.rootRunner?.takeQueryEvents();
    if (database.state.is('open')) {
      await this.statements.settings
        .applyForCommit()
        .catch((error: Error) => database.markRollbackOnly(error));
    }
    let kept: ReturnType<CommitWrites['kept']> = [];
    await database.commit(async (querier) => {
      kept = this.commitWrites.kept();
      await firstWrite?.(querier);
      for (const [writer, items] of kept) await writer.write(querier, items);
    }, this.isStillInUse);
    for (const [writer, items] of kept) writer.committed(items);
  }

  private async rollBack(): Promise<void> {
    const { database, units } = this;
    const { pending } = this.statements;
    if (this.hasListeners) await this.announce('BeforeTransactionRollback').catch(() => undefined);
    // A statement that is still running may wait for a lock for ever.
    const cancel = database.connection.destroyAfterTimeout();
    if (!pending.isEmpty) await units.waitForWork(ROLLBACK_WAIT_MS);
    await units.end(async () => {
      cancel?.();
      this.rootRunner?.takeQueryEvents();
      await database.end(this.isStillInUse).catch(() => undefined);
    });
  }

  private announce(event: TransactionEvent): Promise<void> {
    return runIn({ transaction: this }, () =>
      this.runnerOf(undefined).queryRunner.broadcaster.broadcast(event),
    );
  }
}
