import { Logger } from '@nestjs/common';
import { remembersReads } from '../transactions/isolation.js';
import type { Scope } from '../transactions/scopes/scope.js';
import type { Effect } from '../transactions/statement-kinds.js';
import type { Transaction } from '../transactions/transaction.js';

const FIX = "Set isolationLevel: 'READ COMMITTED' on @Idempotent().";

const HIDES_COMMITS =
  'had already read and written. On MySQL that read does not see what others have committed since, so the lock does ' +
  `not protect it. ${FIX}`;

const warned = new WeakSet<object>();

/**
 * Under REPEATABLE READ, MySQL shows each plain read the snapshot of the first one, and finds no conflict with later
 * commits. So an earlier read would hide those commits from code that locks a row and then reads. Wherever such code
 * expects a new transaction, this starts one, provided that only plain reads would be lost.
 */
export class MysqlSnapshot {
  private hasHandlerStarted: (() => boolean) | undefined = undefined;
  private isFixed = false;
  /** The handler and the nested transactions that began with an older snapshot, and whether each has locked a row. */
  private readonly stale = new Map<Scope, boolean>();

  constructor(
    private readonly transaction: Transaction,
    /** Whether the route has asked for this level, and so for one snapshot throughout. */
    private readonly isLevelChosen: boolean,
  ) {}

  watchHandler(hasStarted: () => boolean): void {
    this.hasHandlerStarted = hasStarted;
  }

  /** What pipes have read is forgotten at the handler's first statement. */
  beforeStatement(): Promise<void> | undefined {
    if (!this.hasHandlerStarted?.()) return undefined;
    this.hasHandlerStarted = undefined;
    return this.renew().then(() => void (this.isFixed && this.stale.set(this.transaction.root, false)));
  }

  /** Returns the level that the nested transaction needs. */
  async beforeNested(scope: Scope, wanted: string | undefined): Promise<string | undefined> {
    const { transaction } = this;
    const isOwnTransaction = scope.parent === transaction.root && scope.outermostOfRunner === scope;
    if (!isOwnTransaction) return wanted;
    if (transaction.isolationLevel !== 'REPEATABLE READ') return wanted ?? 'REPEATABLE READ';
    if (wanted && !remembersReads(wanted)) {
      if (this.isLevelChosen || !transaction.statements.isUntouched) {
        throw new Error(`A nested transaction asks for ${wanted} inside one that is REPEATABLE READ. ${FIX}`);
      }
      await transaction.database.restart((transaction.isolationLevel = 'READ COMMITTED'));
    } else if (!this.isLevelChosen) {
      await this.renew();
      if (this.isFixed) this.stale.set(scope, false);
    }
    return wanted;
  }

  noteQuery(scope: Scope, effect: Effect): void {
    this.isFixed ||= effect === 'read';
    const nested = this.stale.size > 0 && scope.closest((each) => this.stale.has(each));
    if (!nested) return;
    if (effect === 'lock') this.stale.set(nested, true);
    if (effect !== 'read' || !this.stale.get(nested)) return;
    // The handler's own earlier reads would do the same in any one transaction. Those of a pipe are not its fault.
    if (!this.stale.has(this.transaction.root)) return this.warn();
    this.transaction.doom(new Error(`The handler locks a row and then reads, but a pipe ${HIDES_COMMITS}`));
    throw this.transaction.database.interrupt();
  }

  async renew(): Promise<void> {
    const { statements } = this.transaction;
    if (statements.isUntouched) this.isFixed = false;
    await statements.forgetReads();
  }

  private warn(): void {
    const { dataSource } = this.transaction;
    if (warned.has(dataSource)) return;
    warned.add(dataSource);
    new Logger('Guardia').warn(
      `A nested transaction locks a row and then reads, but its handler ${HIDES_COMMITS}`,
    );
  }
}
