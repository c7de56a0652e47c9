import type { DatabaseTransaction } from '../database-transaction.js';
import type { Effect, SavepointStep } from '../statement-kinds.js';
import { Scope } from './scope.js';

/** What has happened since a point in the transaction. The numbers count its statements. */
interface Mark {
  readonly scope: Scope;
  readonly position: number;
  firstOwnWrite?: number;
  firstEffectOfOthers?: number;
}

interface Savepoint extends Mark {
  readonly name: string;
  /** The app wrote the SAVEPOINT statement itself. */
  readonly isInSql: boolean;
  /** The scopes that end when it is restored. */
  readonly dependents?: Scope[];
}

const TAKES_OTHERS_WRITES =
  'A nested transaction was rolled back after other code had written or locked rows in between, and a savepoint ' +
  "cannot undo one without the other. Use the nested transaction's manager, or do that work before or after it.";

const UNCLEAR_EVENTS =
  "A query runner's transaction was rolled back after an event was published, which may or may not belong to it. " +
  'Use dataSource.transaction(), or publish the event before or after that transaction.';

/** Savepoints form one stack, but scopes can overlap. This knows whose work a rollback would take. */
export class Savepoints {
  /** Whether a rollback of the whole transaction would undo anything. */
  hasEffects = false;
  private readonly stack: Savepoint[] = [];
  /** For `joined` scopes, while they run and after they have failed. */
  private readonly marks = new Set<Mark>();
  private position = 0;

  constructor(private readonly database: DatabaseTransaction) {}

  get isEmpty(): boolean {
    return this.stack.length === 0;
  }

  /** Whether writes of a failed `runInTransaction` are still there. */
  get hasAbandonedWrites(): boolean {
    for (const mark of this.marks) if (mark.scope.isRolledBack && mark.firstOwnWrite) return true;
    return false;
  }

  /** A write that has changed no row may still have fired a trigger, so only a scope with no savepoint ignores it. */
  note(scope: Scope, effect: Effect, hasChangedNoRow = false): void {
    if (effect === 'read') return;
    this.hasEffects = true;
    const position = ++this.position;
    for (const mark of [...this.stack, ...this.marks]) {
      if (!mark.scope.contains(scope)) mark.firstEffectOfOthers ??= position;
      else if (effect === 'write' && !(hasChangedNoRow && this.marks.has(mark)))
        mark.firstOwnWrite ??= position;
    }
  }

  /** Follows the writes of a scope that has no savepoint. Returns the function to call when the scope has ended. */
  follow(scope: Scope): () => void {
    const mark: Mark = { scope, position: this.position };
    this.marks.add(mark);
    return () => void ((scope.outcome === 'committed' || !mark.firstOwnWrite) && this.marks.delete(mark));
  }

  /** A scope for something that happens now, which the app's own ROLLBACK TO SAVEPOINT takes back too. */
  scopeOfNow(scope: Scope): Scope {
    const now = new Scope('joined', scope);
    for (const savepoint of this.stack) if (savepoint.scope.contains(scope)) savepoint.dependents?.push(now);
    return now;
  }

  async create(scope: Scope): Promise<void> {
    const position = ++this.position;
    const name = `guardia_${position}`;
    await this.database.runSql(`SAVEPOINT ${name}`);
    this.stack.push({ name, scope, position, isInSql: false });
  }

  /** Whether a new savepoint would leave out the work of others, and lose none of the scope's own. */
  canMoveUp(scope: Scope): boolean {
    const savepoint = this.of(scope);
    return !!savepoint?.firstEffectOfOthers && !savepoint.firstOwnWrite && this.database.state.is('open');
  }

  async moveUp(scope: Scope): Promise<void> {
    const old = this.of(scope);
    await this.create(scope);
    this.forget(old);
  }

  async release(scope: Scope): Promise<void> {
    const { database } = this;
    const savepoint = this.of(scope);
    if (!database.state.is('open')) throw database.state.refusal();
    // RELEASE removes all later savepoints too. One that stays in the database does no harm.
    if (savepoint && savepoint === this.stack.at(-1))
      await database.runSql(`RELEASE SAVEPOINT ${savepoint.name}`);
    this.forget(savepoint);
  }

  /** Undoes the scope's writes, or else dooms the transaction. Never rejects. */
  async rollBack(scope: Scope): Promise<void> {
    const savepoint = this.of(scope);
    if (!savepoint) return this.database.doom(new Error('The savepoint of a nested transaction is gone.'));
    if (scope.hasUnclearEvents) return this.database.doom(new Error(UNCLEAR_EVENTS));
    // With nothing of its own to undo, it can leave the work of others in place.
    if (!this.canMoveUp(scope)) {
      if (savepoint.firstEffectOfOthers) return this.database.doom(new Error(TAKES_OTHERS_WRITES));
      await this.sendRestore([], () => this.database.runSql(`ROLLBACK TO SAVEPOINT ${savepoint.name}`))
        .then(() => this.noteRestored(savepoint))
        .catch(() => undefined);
    }
    this.forget(savepoint);
  }

  /** Runs SQL in which the app has written savepoint statements itself. */
  async runAppSql<T>(scope: Scope, steps: readonly SavepointStep[], send: () => Promise<T>): Promise<T> {
    const named = (name: string): Savepoint | undefined =>
      this.stack.findLast((each) => each.isInSql && each.name === name);
    const restores = steps.filter(({ action }) => action === 'restore').map(({ name }) => named(name));
    const result = await (restores.length > 0 ? this.sendRestore(restores, send) : send());
    for (const { action, name } of steps) {
      const savepoint = named(name);
      if (action === 'create')
        this.stack.push({ name, scope, position: ++this.position, isInSql: true, dependents: [] });
      else if (action === 'release') this.forget(savepoint);
      else if (savepoint) await this.noteRestored(savepoint);
    }
    return result;
  }

  private async sendRestore<T>(targets: (Savepoint | undefined)[], send: () => Promise<T>): Promise<T> {
    const { database } = this;
    if (targets.some((each) => each?.firstEffectOfOthers)) database.doom(new Error(TAKES_OTHERS_WRITES));
    try {
      return await send();
    } catch (error) {
      database.doom(new Error(`A rollback to a savepoint has failed: ${String(error)}`, { cause: error }));
      throw error;
    }
  }

  private async noteRestored(savepoint: Savepoint): Promise<void> {
    const { stack } = this;
    for (const dependent of savepoint.dependents?.splice(0) ?? []) dependent.outcome = 'rolled-back';
    const removed = stack.splice(stack.indexOf(savepoint) + 1);
    for (const mark of [...stack, ...this.marks]) {
      if (mark.firstOwnWrite! > savepoint.position) mark.firstOwnWrite = undefined;
      if (mark.firstEffectOfOthers! > savepoint.position) mark.firstEffectOfOthers = undefined;
    }
    for (const { scope, isInSql } of removed) if (!isInSql && !scope.isRolledBack) await this.create(scope);
  }

  private of(scope: Scope): Savepoint | undefined {
    return this.stack.findLast((each) => each.scope === scope && !each.isInSql);
  }

  private forget(savepoint: Savepoint | undefined): void {
    const index = this.stack.indexOf(savepoint!);
    if (index !== -1) this.stack.splice(index, 1);
  }
}
