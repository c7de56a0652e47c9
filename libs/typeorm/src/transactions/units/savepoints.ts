import { isWithin } from '#core';
import { closestContext } from '../context.js';
import type { DatabaseTransaction } from '../database-transaction.js';
import type { Effect, SavepointStep } from '../sql-text/statement-kinds.js';
import type { Unit } from './unit.js';
import { WorkLog, type LogEntry } from './work-log.js';

interface Savepoint {
  readonly name: string;
  /** In the log. */
  position: number;
  /** Set if the app wrote the SAVEPOINT statement itself: the unit that it lasts for. */
  readonly madeBy?: Unit;
  /** On MySQL, a newer savepoint of the same name has taken its place. */
  isReplaced?: boolean;
}

interface OpenUnit {
  /** In the log. The unit has nothing to undo before it. */
  position: number;
  /** Units that begin at the same point share one. */
  savepoint?: Savepoint;
  /** Whether other code may have written since the unit's last statement. */
  wasInterrupted?: boolean;
  hasWorkToUndo?: boolean;
}

const TAKES_OTHERS_WRITES =
  'A nested transaction was rolled back after other code had written or locked rows in between, and a savepoint ' +
  "cannot undo one without the other. Use the nested transaction's manager, or do that work before or after it.";
const TAKES_EVENTS =
  'A rollback to a savepoint came after an event was published by other code, which may or may not belong to it. ' +
  "Pass the transaction's manager to publish(), or publish the event before or after that savepoint.";
const NO_SAVEPOINT =
  'A nested transaction was rolled back, but it has no savepoint that would undo its writes.';
const UNKNOWN_SAVEPOINT =
  'A rollback went to a savepoint that was replaced by another of its name, or not made through TypeORM, so what it undid is not known.';

/** The database's stack of savepoints: those of the units, and those that the app writes in SQL. */
export class Savepoints {
  readonly log = new WorkLog();
  private readonly stack: Savepoint[] = [];
  private readonly open = new Map<Unit, OpenUnit>();

  constructor(
    private readonly database: DatabaseTransaction,
    /** Set if the transaction began before it was followed. An unknown savepoint is then older than all that is known. */
    private readonly hasEarlierSavepoints: boolean,
  ) {}

  get areInUse(): boolean {
    return this.stack.some((savepoint) => this.isInUse(savepoint));
  }

  /** The transaction has started again. */
  clear(): void {
    this.stack.length = 0;
  }

  follow(unit: Unit): void {
    this.open.set(unit, { position: this.log.cut() });
  }

  /** Whether the unit has been given the connection, and has not ended. */
  isFollowing(unit: Unit): boolean {
    return this.open.has(unit);
  }

  forget(unit: Unit): void {
    this.open.delete(unit);
  }

  /** `query` is the text of a statement whose functions and views may do more than `effect`. */
  note(unit: Unit, effect: Effect, query?: string, mayCallFunction = false): void {
    this.log.entryOf(unit).add(effect, query);
    if (effect === 'read' && !mayCallFunction) return;
    for (const [other, state] of this.open) state.wasInterrupted ||= !other.contains(unit);
  }

  /** Gives a savepoint to `unit` and those around it, or a newer one if that leaves out nothing but others' work. */
  async cover(unit: Unit): Promise<void> {
    const due: OpenUnit[] = [];
    for (const each of unit.path) {
      const state = this.open.get(each);
      if (!state || state.hasWorkToUndo || (this.exists(state.savepoint) && !state.wasInterrupted)) continue;
      if (this.database.dialect.isUnknown && !each.runner) continue;
      state.wasInterrupted = false;
      state.hasWorkToUndo = await this.database.mayHaveWritten(this.log.ownSince(state.position, each));
      if (!state.hasWorkToUndo) due.push(state);
    }
    if (due.length === 0) return;
    for (const state of due) state.savepoint = undefined;
    await this.releaseUnused();
    const name = `guardia_${this.stack.length + 1}`;
    await this.database.runSql(`SAVEPOINT ${name}`);
    const savepoint = { name, position: this.log.cut() };
    this.stack.push(savepoint);
    for (const state of due) Object.assign(state, { savepoint, position: savepoint.position });
  }

  async commit(unit: Unit): Promise<void> {
    const { state } = this.database;
    if (!state.is('open')) throw state.refusal();
    await this.releaseUnused(unit);
  }

  /** Undoes the unit's writes, or else marks the transaction for rollback. Never rejects. */
  async rollBack(unit: Unit): Promise<void> {
    const { database, log } = this;
    const { position, savepoint } = this.open.get(unit)!;
    const hasSavepoint = this.exists(savepoint);
    const others = log.othersSince(position, unit);
    // With nothing of its own to undo, it can leave the work of others in place.
    if (!hasSavepoint || (database.state.is('open') && (await database.mayHaveWrittenOrLocked(others)))) {
      if (await database.mayHaveWritten(log.ownSince(position, unit)))
        database.markRollbackOnly(new Error(hasSavepoint ? TAKES_OTHERS_WRITES : NO_SAVEPOINT));
    } else {
      const wasAborted = database.state.is('aborted');
      await this.sendRestore(() => database.runSql(`ROLLBACK TO SAVEPOINT ${savepoint!.name}`))
        .then(() => this.noteRestored(savepoint!, unit))
        .catch(() => undefined);
      // The database could not be asked before.
      if (wasAborted) await this.refuseIfLost(others);
    }
    if (database.state.is('open')) await this.releaseUnused(unit).catch(() => undefined);
  }

  /** Runs SQL in which the app has written savepoint statements itself. */
  async runAppSql<T>(unit: Unit, steps: readonly SavepointStep[], send: () => Promise<T>): Promise<T> {
    const { stack, database } = this;
    const result = await (steps.some(({ action }) => action === 'restore') ? this.sendRestore(send) : send());
    for (const { action, name } of steps) {
      const named = stack.findLast((each) => each.madeBy && each.name === name);
      if (named && action === 'create') named.isReplaced = database.dialect.replacesSavepoints;
      if (action === 'create') stack.push({ name, position: this.log.cut(), madeBy: unit.withRunner });
      else if (action === 'release') stack.splice(named ? stack.indexOf(named) : 0);
      else if (named ? !named.isReplaced : this.hasEarlierSavepoints)
        await this.noteRestoredByApp(named ?? { name, position: 0 }, unit);
      else database.markRollbackOnly(new Error(UNKNOWN_SAVEPOINT));
    }
    return result;
  }

  private sendRestore<T>(send: () => Promise<T>): Promise<T> {
    return send().catch((error: unknown) => {
      const message = `A rollback to a savepoint has failed: ${String(error)}`;
      this.database.markRollbackOnly(new Error(message, { cause: error }));
      throw error;
    });
  }

  private async noteRestoredByApp(savepoint: Savepoint, sender: Unit): Promise<void> {
    const owner = savepoint.madeBy?.nearestOpen ?? sender.path.at(-1)!;
    const call = closestContext(({ isPlainCall }) => isPlainCall === true);
    // It may take units that have ended, unless they ran beside the plain transaction() that is rolling back.
    const isBeside = (unit: Unit): boolean =>
      !unit.contains(sender) &&
      owner.contains(unit.parent) &&
      (!unit.outcome || (!!call && !isWithin(unit.startedIn, call)));
    const taken = this.log
      .ownSince(savepoint.position, owner)
      .filter((each) => each.isKept && each.unit.closest(isBeside));
    const others = this.log.othersSince(savepoint.position, owner);
    // Inside a query runner's transaction, an event with no manager may be about the rows that are undone.
    const mayLoseEvents = [...taken, ...(owner.kind === 'runner' ? others : [])].some(
      ({ hasEvents }) => hasEvents,
    );
    if (mayLoseEvents) this.database.markRollbackOnly(new Error(TAKES_EVENTS));
    await this.refuseIfLost([...taken, ...others]);
    this.noteRestored(savepoint, owner);
    savepoint.position = this.log.cut();
  }

  private noteRestored(savepoint: Savepoint, unit: Unit): void {
    const { stack, log } = this;
    stack.splice(stack.indexOf(savepoint) + 1);
    for (const entry of log.ownSince(savepoint.position, unit)) entry.isUndone = true;
    for (const state of this.open.values()) state.hasWorkToUndo = false;
    log.cut();
  }

  private async refuseIfLost(entries: LogEntry[]): Promise<void> {
    if (await this.database.mayHaveWrittenOrLocked(entries))
      this.database.markRollbackOnly(new Error(TAKES_OTHERS_WRITES));
  }

  /** RELEASE also removes all later savepoints, so one that is below another in use stays until that has gone. */
  private async releaseUnused(ending?: Unit): Promise<void> {
    const { stack, database } = this;
    const lastInUse = stack.findLastIndex((savepoint) => this.isInUse(savepoint, ending));
    const first = stack.slice(lastInUse + 1).find(({ madeBy }) => !madeBy);
    if (!first) return;
    if (!database.dialect.replacesSavepoints) await database.runSql(`RELEASE SAVEPOINT ${first.name}`);
    stack.splice(stack.lastIndexOf(first));
  }

  private isInUse(savepoint: Savepoint, ending?: Unit): boolean {
    const { madeBy } = savepoint;
    if (madeBy) return !madeBy.outcome && madeBy !== ending;
    return [...this.open].some(
      ([unit, state]) => state.savepoint === savepoint && unit !== ending && !unit.isRolledBack,
    );
  }

  private exists(savepoint: Savepoint | undefined): boolean {
    return this.stack.lastIndexOf(savepoint!) !== -1;
  }
}
