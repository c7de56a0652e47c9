import type { QueryResult } from 'typeorm';
import type { AmbientTransaction } from '#core';
import { contextIn, runIn } from '../context.js';
import type { DatabaseTransaction } from '../database-transaction.js';
import { Effects } from '../sql-text/effects.js';
import { kindOf, type Effect, type StatementKind } from '../sql-text/statement-kinds.js';
import { LocalSettings } from './local-settings.js';
import { PendingWork } from './pending-work.js';
import { protectsReads, refuseIfLocked, takeRowLock } from './row-locks.js';
import { RunnerEvents } from './runner-events.js';
import { Savepoints } from './savepoints.js';
import { StatementQueue } from './statement-queue.js';
import { Unit, type Origin, type UnitRunner } from './unit.js';

export const ENDS_WITH_HANDLER =
  'The shared transaction ends with its handler. Return to commit it, or throw to roll it back.';

/** For a database whose snapshot needs care. Its methods are called while the caller has the connection. */
export interface SnapshotRules {
  beforeStatement(): Promise<void> | undefined;
  /** Called when a `runInTransaction()` starts, which may not have the connection. */
  beforeJoin(unit: Unit): void;
  /** Returns the isolation level that the nested transaction needs. */
  beforeNested(unit: Unit, wanted: string | undefined): Promise<string | undefined>;
  /** Begins the transaction again at that level, if that loses nothing. */
  tryReadCommitted(): Promise<void>;
  afterQuery(unit: Unit, effect: Effect): void;
}

/** Runs the statements of a transaction, one at a time, and records which unit each belongs to. */
export class Statements {
  /** Whether the app has run one. */
  wasUsed = false;
  snapshot: SnapshotRules | undefined = undefined;
  readonly root = new Unit('root');
  readonly queue = new StatementQueue(this.root);
  readonly pending = new PendingWork();
  readonly savepoints: Savepoints;
  readonly settings: LocalSettings;
  readonly runnerEvents: RunnerEvents;
  /** All that has run since the snapshot could last be renewed. Absent before the first statement. */
  private sinceStart: Effects | undefined = undefined;
  private hasOpenStream = false;

  constructor(
    private readonly transaction: AmbientTransaction,
    readonly database: DatabaseTransaction,
    hasEarlierSavepoints: boolean,
  ) {
    this.savepoints = new Savepoints(database, hasEarlierSavepoints);
    this.settings = new LocalSettings(database, this.root, this.savepoints, hasEarlierSavepoints);
    this.runnerEvents = new RunnerEvents(this.savepoints.log);
  }

  /** Set if the caller is a subscriber that a running statement waits for: the unit of that statement. */
  get unitOfRunningStatement(): Unit | undefined {
    const statement = contextIn(this.transaction)?.statement;
    return statement?.isRunning ? statement.unit : undefined;
  }

  /** Gives `work` the connection when no other unit is in the way. */
  run<T>(origin: Origin, work: () => Promise<T>, isPatient = false): Promise<T> {
    const { queue, runnerEvents, database } = this;
    if (this.unitOfRunningStatement) return work();
    const { unit, caller } = origin;
    const acquiring = unit.closest(({ acquire }) => !!acquire)?.acquire?.();
    if (acquiring) return acquiring.then(() => this.run(origin, work, isPatient));
    const end = this.pending.add('statements');
    this.stopWaitingIfOver();
    const units = [unit, caller, ...runnerEvents.awaitingRunningCode];
    return queue.run(units, isPatient, async () => {
      const { statementCount } = database;
      try {
        const { subscribers } = database.connection.runner.connection;
        const isWatched = subscribers.some((each) => each.beforeQuery ?? each.afterQuery);
        return await (isWatched ? this.asStatement(unit, work) : work());
      } finally {
        this.stopWaitingIfOver();
        if (database.statementCount > statementCount) runnerEvents.noteAnswer(unit, units);
        end();
      }
    });
  }

  /** Whatever waits for the connection then gets its error at once. */
  stopWaitingIfOver(): void {
    if (!this.database.acceptsStatements) this.queue.release(() => true);
  }

  /** One of the app's statements. */
  async query<T>(
    origin: Origin,
    statement: readonly [sql: string, parameters?: unknown[]],
    send: () => Promise<T>,
    kind = kindOf(statement[0], this.database.dialect.syntax),
  ): Promise<T> {
    const { database } = this;
    if (kind.ends) {
      const error = new Error(`This statement would end the transaction. ${ENDS_WITH_HANDLER}`);
      // Whoever catches this error believes that the writes are gone.
      if (kind.ends === 'rollback') database.markRollbackOnly(error);
      throw error;
    }
    const running = this.unitOfRunningStatement;
    if (running && database.connection.isHeld && !database.state.is('rollback-only')) {
      database.noteUnseenStatements();
      this.note(running, statement[0], kind);
      return send();
    }
    this.noteIfRefused(origin.unit, kind);
    origin.unit.requireLive();
    return this.run(origin, () => this.send(origin, statement, kind, send));
  }

  /** A stream's errors come later, so the next statement asks the database first. */
  stream<T>(origin: Origin, sql: string, send: () => Promise<T>): Promise<T> {
    return this.query(origin, [sql], () => {
      this.database.noteUnseenStatements();
      this.hasOpenStream = true;
      return send();
    });
  }

  /** A statement of the library's, whose effect is known. Call it from `run`. */
  async ownQuery<T>(effect: Effect, send: () => Promise<T>): Promise<T> {
    const result = await this.database.run(send);
    this.savepoints.note(this.root, effect);
    (this.sinceStart ??= new Effects()).add(effect);
    return result;
  }

  /** Makes the connection ready for a statement of `unit`. Call it from `run`. */
  async prepare(unit: Unit, runner?: UnitRunner): Promise<void> {
    const { database } = this;
    unit.requireLive();
    this.wasUsed = true;
    if (this.hasOpenStream) {
      this.hasOpenStream = false;
      await database.inspect();
    }
    if (!database.state.is('open')) return;
    await this.savepoints.cover(unit);
    await this.settings.applyFor(unit, runner);
  }

  /** Something that is not seen may have written. */
  keepSnapshot(): void {
    (this.sinceStart ??= new Effects()).add('write');
  }

  /** Begins the transaction again if that loses nothing but its snapshot, and tells if so. Call it from `run`. */
  async renewSnapshot(isolationLevel?: string): Promise<boolean> {
    const { database, savepoints, sinceStart } = this;
    if (!database.canRestart || savepoints.areInUse) return false;
    if (sinceStart && (await database.mayHaveWrittenOrLocked([sinceStart]))) return false;
    if (sinceStart ?? isolationLevel) await database.restart(isolationLevel);
    savepoints.clear();
    this.sinceStart = undefined;
    return true;
  }

  private async send<T>(
    origin: Origin,
    statement: readonly [string, unknown[]?],
    kind: StatementKind,
    send: () => Promise<T>,
  ): Promise<T> {
    const { database, savepoints, settings } = this;
    const [[sql], { unit }] = [statement, origin];
    this.noteIfRefused(unit, kind);
    await this.snapshot?.beforeStatement();
    await this.prepare(unit, origin.runner);
    if (kind.effect === 'lock') takeRowLock(unit, statement, this.queue.holders, database);
    if (kind.effect !== 'read' || kind.mayCallFunction || protectsReads(database))
      await this.followRowLocks(unit, sql, kind);
    const run = (): Promise<T> =>
      kind.savepoints.length > 0
        ? savepoints
            .runAppSql(unit, kind.savepoints, () => database.run(send))
            .finally(() => settings.forgetApplied())
        : database.run(send);
    // A change of rows that fails has changed nothing. Any other statement may have done a part of its work.
    const mayDoPart = kind.effect !== 'write' || kind.mayChangeSession || kind.savepoints.length > 0;
    if (mayDoPart && database.state.is('open')) this.note(unit, sql, kind);
    const maySet =
      database.dialect.syntax === 'postgres' && (kind.mayChangeSession || /set_config/i.test(sql));
    const result = await (maySet ? settings.record(origin, statement, run) : run());
    if (!mayDoPart || kind.savepoints.length > 0) this.note(unit, sql, kind);
    if (kind.savepoints.length === 0) database.lastConflict = undefined;
    const { raw, affected } = (result ?? {}) as Partial<QueryResult>;
    if (kind.mayChangeRows && affected !== 0) for (const each of unit.path) each.hasWritten = true;
    if (kind.effect === 'write') database.checkResult(raw);
    this.snapshot?.afterQuery(unit, kind.effect);
    return result;
  }

  private followRowLocks(unit: Unit, sql: string, { effect }: StatementKind): Promise<void> | undefined {
    for (const each of unit.path.slice(0, -1)) {
      each.mayLock.add(sql);
      each.hasLocked ||= effect === 'lock';
    }
    const passed = this.queue.passed.filter((holder) => !holder.contains(unit));
    return passed.length > 0 ? refuseIfLocked(sql, passed, this.database) : undefined;
  }

  /** The statement that is about to be refused may be the one that frees a named lock, or resets a variable. */
  private noteIfRefused(unit: Unit, { mayChangeSession, mayCallFunction }: StatementKind): void {
    const { database } = this;
    if ((mayChangeSession || mayCallFunction) && (unit.isRolledBack || !database.state.is('open')))
      database.mayMissCleanUp = true;
  }

  private note(unit: Unit, sql: string, { effect, mayCallFunction, mayChangeSession }: StatementKind): void {
    const { database } = this;
    this.savepoints.note(unit, effect, sql, mayCallFunction);
    (this.sinceStart ??= new Effects()).add(effect, sql);
    if (mayChangeSession) database.sessionChanges.add('write');
    else if (mayCallFunction) database.sessionChanges.add('read', sql);
  }

  private asStatement<T>(unit: Unit, work: () => Promise<T>): Promise<T> {
    const { transaction } = this;
    const statement = { unit, isRunning: true };
    return runIn({ ...contextIn(transaction), transaction, statement }, work).finally(
      () => (statement.isRunning = false),
    );
  }
}
