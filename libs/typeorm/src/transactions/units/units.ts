import { setImmediate as nextTurn } from 'node:timers/promises';
import type { AmbientTransaction } from '#core';
import { contextIn, runIn } from '../context.js';
import type { DatabaseTransaction } from '../database-transaction.js';
import { hidesCommits, requireIsolation } from '../isolation.js';
import { SHORT_WAIT_MS } from './statement-queue.js';
import type { Statements } from './statements.js';
import type { Origin, Unit } from './unit.js';
import type { LogEntry } from './work-log.js';

const STILL_OPEN = 'A nested transaction was still open at the commit. Await it inside the outer one.';
const ROLLED_BACK_TOO_LATE =
  'A query runner was told to roll back while it was committing. Await the commit first.';
const UNCLEAR_EVENTS =
  "A query runner's transaction was rolled back after an event was published, which may or may not belong to it. " +
  "Pass the runner's manager to publish(), or publish the event before or after that transaction.";

/** Begins and ends the units of work of one transaction, and decides which work comes too late for it. */
export class Units {
  hasEnded = false;
  readonly root: Unit;
  readonly database: DatabaseTransaction;
  /** Once set, only the units that are already open can add work. */
  private isClosed = false;
  private readonly ended: Promise<void>;
  private resolveEnded!: () => void;
  /** Each unit that has not ended, with the function that stops the commit from waiting for it. */
  private readonly unfinished = new Map<Unit, () => void>();
  /** Where a unit with no query runner was rolled back. Subscribers have seen its writes as those of the one around it. */
  private readonly unannounced: LogEntry[] = [];

  constructor(
    readonly transaction: AmbientTransaction,
    readonly statements: Statements,
  ) {
    ({ root: this.root, database: this.database } = statements);
    this.ended = new Promise((resolve) => (this.resolveEnded = resolve));
  }

  /** The innermost unit of the call tree. */
  get caller(): Unit | undefined {
    const context = contextIn(this.transaction);
    return context && (context.unit ?? this.root);
  }

  get hasUnannouncedRollback(): boolean {
    return this.unannounced.some((entry) => entry.isKept);
  }

  /** Whether work that starts now is outside the transaction, since that has begun to end. */
  isLate({ unit, caller }: Origin): boolean {
    if (!this.isClosed || this.statements.unitOfRunningStatement) return false;
    return unit.nearestOpen === this.root && (caller?.nearestOpen ?? this.root) === this.root;
  }

  /** Late work may rely on the transaction's writes. So it waits for them, and fails if they are rolled back. */
  async waitForOutcome(unit: Unit): Promise<void> {
    const { database } = this;
    await this.ended;
    if (contextIn(this.transaction)?.outlivesRollback) return;
    if (!database.state.is('committed')) throw database.interrupt();
    unit.requireLive();
  }

  async waitIfEnding(): Promise<void> {
    if (this.isClosed && !this.statements.unitOfRunningStatement) await this.ended;
  }

  /** Every unit with a callback takes this path. */
  async run<T>(unit: Unit, work: () => T | Promise<T>, isolationLevel?: string): Promise<T> {
    // A subscriber's save() is a part of the statement that waits for it.
    if (!unit.runner && this.statements.unitOfRunningStatement) return work();
    const { snapshot } = this.statements;
    if (!unit.runner && snapshot && hidesCommits(isolationLevel, this.database))
      await this.statements.run({ unit: unit.parent!, caller: this.caller }, () =>
        snapshot.tryReadCommitted(),
      );
    if (unit.runner) await this.begin(unit, isolationLevel);
    else this.beginJoined(unit, isolationLevel);
    try {
      const result = await runIn({ transaction: this.transaction, unit }, work);
      await this.commit(unit);
      return result;
    } catch (error) {
      if (!unit.outcome) await this.rollBack(unit).catch(() => undefined);
      throw error;
    }
  }

  /** For a unit of a query runner. */
  async begin(unit: Unit, isolationLevel: string | undefined): Promise<void> {
    const { statements, caller } = this;
    this.unfinished.set(unit, statements.pending.add('units'));
    try {
      unit.requireLive();
      await unit.runner!.announce('BeforeTransactionStart', unit);
      await statements.run({ unit, caller }, () => this.beginNested({ unit, caller }, isolationLevel), true);
    } catch (error) {
      this.finish(unit, 'rolled-back');
      throw error;
    }
    await unit.runner!.announce('AfterTransactionStart', unit).catch(async (error: unknown) => {
      await this.rollBack(unit);
      throw error;
    });
  }

  async commit(unit: Unit): Promise<void> {
    const { statements, database } = this;
    await unit.runner?.announce('BeforeTransactionCommit', unit);
    await this.runEnd(unit, async () => {
      unit.requireLive();
      if (!database.acceptsStatements) throw database.state.refusal();
      if (statements.savepoints.isFollowing(unit)) await statements.savepoints.commit(unit);
      this.finish(unit, 'committed');
    });
    await unit.runner?.announce('AfterTransactionCommit', unit);
  }

  /** If the unit cannot be undone alone, the whole transaction is marked for rollback. */
  async rollBack(unit: Unit): Promise<void> {
    const { statements, database } = this;
    const undo = async (): Promise<void> => {
      if (unit.outcome === 'committed') return this.markRollbackOnly(new Error(ROLLED_BACK_TOO_LATE));
      if (statements.runnerEvents.hasUnclearEvents(unit))
        database.markRollbackOnly(new Error(UNCLEAR_EVENTS));
      const isDue = statements.savepoints.isFollowing(unit) && database.acceptsStatements;
      unit.outcome = 'rolled-back';
      if (isDue) await statements.savepoints.rollBack(unit);
      if (!unit.runner && unit.hasWritten)
        this.unannounced.push(statements.savepoints.log.entryOf(unit.withRunner));
      if (isDue) statements.settings.forgetApplied();
      this.finish(unit, 'rolled-back');
    };
    try {
      await unit.runner?.announce('BeforeTransactionRollback', unit);
    } finally {
      await this.runEnd(unit, undo);
    }
    await unit.runner?.announce('AfterTransactionRollback', unit);
  }

  markRollbackOnly(cause: Error): void {
    this.database.markRollbackOnly(cause);
    this.statements.stopWaitingIfOver();
    this.statements.pending.noteChange();
  }

  /** Waits for work that nobody has awaited. New work can still join meanwhile. */
  async waitForWork(limitMs: number): Promise<void> {
    const { pending } = this.statements;
    const deadlineMs = performance.now() + limitMs;
    await nextTurn();
    await pending.wait(() => {
      if (pending.isEmpty || !this.database.acceptsStatements) return 0;
      const { statements, units } = pending.counts;
      // A query runner that is merely not released may never be.
      const maxIdleMs = statements + units > 0 ? Infinity : SHORT_WAIT_MS;
      return Math.min(deadlineMs - performance.now(), maxIdleMs);
    });
  }

  /** Lets what has joined finish. If a unit does not, the transaction is marked for rollback. */
  async closeForCommit(): Promise<void> {
    const { database } = this;
    const { pending } = this.statements;
    const deadlineMs = performance.now() + SHORT_WAIT_MS;
    this.isClosed = true;
    await pending.wait(() => {
      if (!database.acceptsStatements) return 0;
      if (pending.counts.units > 0) return deadlineMs - performance.now();
      return pending.counts.statements > 0 ? Infinity : 0;
    });
    if (pending.counts.units > 0) this.markRollbackOnly(new Error(STILL_OPEN));
  }

  /** Runs the statements that end the transaction, after those that have already been asked for. */
  end(work: () => Promise<void>): Promise<void> {
    const { statements, root } = this;
    this.isClosed = true;
    statements.queue.release(() => true);
    return statements.run({ unit: root, caller: undefined }, () =>
      work().finally(() => {
        this.hasEnded = true;
        this.resolveEnded();
      }),
    );
  }

  private async beginNested({ unit, caller }: Origin, wanted: string | undefined): Promise<void> {
    const { statements, database } = this;
    const { snapshot, savepoints } = statements;
    unit.requireLive();
    if (!database.acceptsStatements) throw database.interrupt();
    if (!database.state.is('open')) throw database.state.refusal();
    await snapshot?.beforeStatement();
    requireIsolation(snapshot ? await snapshot.beforeNested(unit, wanted) : wanted, database);
    // It shares no savepoint with the units around it, since only a RELEASE ends a SET TRANSACTION READ ONLY.
    await savepoints.cover(unit.parent!);
    this.start(unit);
    await statements.prepare(unit);
    statements.runnerEvents.follow(unit, caller ?? this.root);
    unit.runner!.add(unit);
  }

  /** It asks for the connection with its first statement, and so keeps its place among the statements beside it. */
  private beginJoined(unit: Unit, wanted: string | undefined): void {
    const { statements, database, caller } = this;
    unit.requireLive();
    if (!database.acceptsStatements) throw database.interrupt();
    requireIsolation(wanted, database);
    this.unfinished.set(unit, statements.pending.add('units'));
    if (unit.kind === 'joined') statements.snapshot?.beforeJoin(unit);
    const start = async (): Promise<void> => {
      unit.acquire = undefined;
      if (!unit.isRolledBack) this.start(unit);
    };
    unit.acquire = () => {
      // Code that waits for a query runner is often the code that has to end its transaction.
      const isPatient = unit.kind === 'joined' && statements.queue.holder.kind !== 'runner';
      return (unit.acquiring ??= statements.run({ unit: unit.parent!, caller }, start, isPatient));
    };
  }

  private start(unit: Unit): void {
    this.statements.savepoints.follow(unit);
    this.statements.queue.hold(unit);
  }

  /** A unit that has never asked for the connection does not need it to end. */
  private runEnd(unit: Unit, work: () => Promise<void>): Promise<void> {
    const isUnused = unit.acquire && !unit.acquiring;
    return isUnused ? work() : this.statements.run({ unit, caller: this.caller }, work);
  }

  private finish(unit: Unit, outcome: Unit['outcome']): void {
    const { savepoints, runnerEvents, queue } = this.statements;
    const isOver = (each: Unit): boolean => each === unit || each.isRolledBack;
    [unit.outcome, unit.acquire] = [outcome, undefined];
    unit.runner?.remove(unit);
    const over = [unit];
    for (const each of over) {
      if (outcome === 'rolled-back') for (const child of each.children.splice(0)) over.push(child);
      this.unfinished.get(each)?.();
      this.unfinished.delete(each);
      savepoints.forget(each);
      runnerEvents.forget(each);
    }
    queue.release(isOver);
  }
}
