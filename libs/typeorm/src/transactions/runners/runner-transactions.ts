import { TransactionNotStartedError } from 'typeorm';
import { AFTER_ROLLBACK } from '../context.js';
import { Effects } from '../sql-text/effects.js';
import type { Effect } from '../sql-text/statement-kinds.js';
import { ENDS_WITH_HANDLER } from '../units/statements.js';
import type { Units } from '../units/units.js';
import type { RunnerUnits } from './runner-units.js';

const NO_SAVEPOINT =
  'A query runner has rolled back writes without having started a transaction. Inside the shared transaction ' +
  'isTransactionActive is true from the beginning, so call startTransaction() whatever it says.';

/**
 * Ends the transactions of a joined query runner. A new runner says that it is in a transaction, so code that asks
 * first skips the start. Its commit then has nothing to do, and its rollback has no savepoint.
 */
export class RunnerTransactions {
  private withoutStart = new Effects();
  /** Set from the rollback of its transaction until its next write, or a statement in its next transaction. */
  private isAfterRollback = false;
  private stopBeingUnit: (() => void) | undefined = undefined;

  constructor(
    private readonly units: Units,
    private readonly own: RunnerUnits,
  ) {}

  /** It is false once the runner's own transaction has ended, which `if (active) rollback` relies on. */
  get isActive(): boolean {
    return !!this.own.innermost || !this.own.home || this.own.isFresh;
  }

  /** Set from the app's question to its commit or rollback, whatever nested transactions come in between. */
  get hasSkippedStart(): boolean {
    return this.stopBeingUnit !== undefined;
  }

  /** The app has asked whether a transaction is active, and may now be in a unit of work, which the commit must not pass. */
  noteQuestion(): void {
    if (this.own.isFresh) this.stopBeingUnit ??= this.units.statements.pending.add('units');
  }

  /** With no row written since the rollback, an event can only be about what that has undone. */
  noteEvent(): void {
    const { units, own } = this;
    if (this.isAfterRollback && own.originOf(units.caller, units.root).unit === own.home)
      throw new Error(AFTER_ROLLBACK);
    this.noteStatement('write');
  }

  noteStatement(effect: Effect, sql?: string): void {
    if (this.own.innermost || (effect === 'write' && sql !== undefined)) this.isAfterRollback = false;
    if (this.own.isFresh || this.hasSkippedStart) this.withoutStart.add(effect, sql);
  }

  noteEnd(): void {
    this.stopBeingUnit?.();
    this.stopBeingUnit = undefined;
  }

  async commit(): Promise<void> {
    const { innermost, isFresh } = this.own;
    if (innermost) await this.units.commit(innermost);
    else if (isFresh || this.hasSkippedStart) this.withoutStart = new Effects();
    else throw this.notStarted();
    this.noteEnd();
  }

  async rollBack(): Promise<void> {
    const { units, own } = this;
    const { statements, database, caller } = units;
    if (own.innermost) {
      await units.rollBack(own.innermost);
      this.isAfterRollback = !own.innermost && !!own.home;
    } else if (own.isFresh || this.hasSkippedStart) {
      const origin = own.originOf(caller, units.root);
      if (await statements.run(origin, () => database.mayHaveWritten([this.withoutStart])))
        units.markRollbackOnly(new Error(NO_SAVEPOINT));
    } else {
      if (this.isActive) units.markRollbackOnly(this.notStarted());
      throw this.notStarted();
    }
    this.noteEnd();
  }

  private notStarted(): Error {
    return this.isActive ? new Error(ENDS_WITH_HANDLER) : new TransactionNotStartedError();
  }
}
