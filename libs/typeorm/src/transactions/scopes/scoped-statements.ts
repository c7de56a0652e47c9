import type { QueryResult } from 'typeorm';
import type { AmbientTransaction } from '#core';
import type { DatabaseTransaction } from '../database-transaction.js';
import { kindOf, type Effect } from '../statement-kinds.js';
import { placeIn, runAt } from '../transaction-context.js';
import { LocalSettings, settingsSetBy } from './local-settings.js';
import { OpenScopes, type Origin } from './open-scopes.js';
import { Savepoints } from './savepoints.js';
import type { Scope } from './scope.js';
import { StatementQueue, type Patience } from './statement-queue.js';

export const ENDS_WITH_HANDLER =
  'The shared transaction ends with its handler. Return to commit it, or throw to roll it back.';

/** Runs the statements of a transaction's scopes, one at a time, and keeps the scopes apart. */
export class ScopedStatements {
  readonly open = new OpenScopes();
  readonly savepoints: Savepoints;
  private readonly settings: LocalSettings;
  private readonly queue = new StatementQueue();
  private hasRead = false;
  private hasOpenStream = false;

  constructor(
    private readonly transaction: AmbientTransaction,
    private readonly database: DatabaseTransaction,
  ) {
    this.savepoints = new Savepoints(database);
    this.settings = new LocalSettings(database);
  }

  /** Whether the transaction could start again, and lose nothing but its snapshot. */
  get isUntouched(): boolean {
    return !this.savepoints.hasEffects && this.savepoints.isEmpty && this.database.canRestart;
  }

  /** Whether the caller is a subscriber that a running statement waits for. */
  get isInsideStatement(): boolean {
    return placeIn(this.transaction)?.statement?.isRunning ?? false;
  }

  /** Gives `work` the connection when no other scope is in the way. The methods below are called from there. */
  inTurn<T>(origin: Origin, work: () => Promise<T>, opensScope = false): Promise<T> {
    const { open, database } = this;
    open.noteArrival(origin);
    const patienceMs = (): number =>
      database.acceptsStatements && !origin.scope.isRolledBack ? open.patienceMs(origin, opensScope) : 0;
    return this.alone(patienceMs, () => {
      if (!origin.scope.isRolledBack) open.noteStart(origin);
      return work();
    });
  }

  alone<T>(patienceMs: Patience, work: () => Promise<T>): Promise<T> {
    const { subscribers } = this.database.connection.runner.connection;
    if (!subscribers.some((each) => each.beforeQuery ?? each.afterQuery))
      return this.queue.run(work, patienceMs);
    if (this.isInsideStatement) return work();
    const { transaction } = this;
    const statement = { isRunning: true };
    const marked = (): Promise<T> => runAt({ ...placeIn(transaction), transaction, statement }, work);
    return this.queue.run(() => marked().finally(() => (statement.isRunning = false)), patienceMs);
  }

  /** The scope of something that is no statement, such as an event. */
  scopeOfNow(caller: Scope): Scope {
    return this.savepoints.scopeOfNow(this.open.scopeOfEvent(caller));
  }

  /** Call it when something that a statement may wait for has changed. */
  advance(): void {
    this.queue.advance();
  }

  /** Returns the result, and what the statement may have done. */
  async query(
    scope: Scope,
    [sql, parameters]: readonly [string, unknown[]?],
    send: () => Promise<QueryResult>,
  ): Promise<{ readonly result: QueryResult; readonly effect: Effect }> {
    const { database, savepoints, settings } = this;
    const kind = kindOf(sql, database.dialect.syntax);
    if (kind.ends) {
      const error = new Error(`This statement would end the transaction. ${ENDS_WITH_HANDLER}`);
      // Whoever catches this error believes that the writes are gone.
      if (kind.ends === 'rollback') database.doom(error);
      throw error;
    }
    const run = (): Promise<QueryResult> =>
      kind.savepoints.length > 0
        ? savepoints
            .runAppSql(scope, kind.savepoints, () => database.run(send))
            .finally(() => settings.forgetApplied())
        : database.run(send);
    try {
      await this.prepare(scope);
      this.hasRead = true;
      database.mayHaveChangedSession ||= kind.mayChangeSession;
      const names =
        kind.mayChangeSession && database.dialect.hasLocalSettings ? settingsSetBy(sql, parameters) : [];
      const result = await (names.length > 0
        ? settings.record(savepoints.scopeOfNow(scope), names, run)
        : run());
      if (kind.effect === 'write') database.checkResult(result.raw);
      savepoints.note(scope, kind.effect, kind.reportsChanges && result.affected === 0);
      return { result, effect: kind.effect };
    } catch (error) {
      // On MySQL, the parts of a failed CALL that came before the failure stay.
      if (kind.mayChangeSession && database.state.is('open')) savepoints.note(scope, kind.effect);
      throw error;
    } finally {
      this.open.noteAnswer(scope);
    }
  }

  /** For a statement of the library's, whose effect is known. */
  async ownQuery<T>(scope: Scope, effect: Effect, send: () => Promise<T>): Promise<T> {
    this.hasRead = true;
    const result = await this.database.run(send);
    this.savepoints.note(scope, effect);
    return result;
  }

  /** A stream's errors come later, so the next statement asks the database first. */
  async stream<T>(scope: Scope, sql: string, send: () => Promise<T>): Promise<T> {
    const { database } = this;
    await this.prepare(scope);
    const stream = await database.run(send);
    this.savepoints.note(scope, kindOf(sql, database.dialect.syntax).effect);
    database.noteUnseenStatements();
    this.hasRead = this.hasOpenStream = true;
    return stream;
  }

  async begin(scope: Scope): Promise<void> {
    await this.prepare(scope);
    await this.savepoints.create(scope);
    this.open.add(scope);
    this.open.noteAnswer(scope);
  }

  async commit(scope: Scope): Promise<void> {
    requireLive(scope);
    await this.savepoints.release(scope);
    this.close(scope, 'committed');
  }

  /** Never rejects: if the writes cannot be undone alone, the whole transaction is doomed. */
  async rollBack(scope: Scope): Promise<void> {
    const isDue = !scope.isRolledBack && this.database.acceptsStatements;
    scope.outcome = 'rolled-back';
    if (isDue) await this.savepoints.rollBack(scope);
    this.settings.forgetApplied();
    this.close(scope, 'rolled-back');
  }

  /** Starts with a new snapshot, if nothing but plain reads has happened. */
  async forgetReads(): Promise<void> {
    if (!this.hasRead || !this.isUntouched) return;
    this.hasRead = false;
    await this.database.restart();
  }

  private async prepare(scope: Scope): Promise<void> {
    requireLive(scope);
    if (this.hasOpenStream) {
      this.hasOpenStream = false;
      await this.database.inspect();
    }
    const { savepoints, settings, database } = this;
    const saved = scope.withSavepoint;
    if (savepoints.canMoveUp(saved)) await savepoints.moveUp(saved);
    if (!settings.isEmpty && database.state.is('open')) await settings.applyFor(scope);
  }

  private close(scope: Scope, outcome: Scope['outcome']): void {
    scope.outcome = outcome;
    this.open.removeEnded();
    this.open.noteAnswer(scope);
  }
}

export function requireLive(scope: Scope): void {
  if (!scope.isRolledBack) return;
  throw new Error(
    'This query belongs to a nested transaction that has ended with a rollback. Await it inside that transaction.',
  );
}
