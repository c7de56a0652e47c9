import { Logger } from '@nestjs/common';
import { remembersReads } from '../isolation.js';
import type { Effect } from '../sql-text/statement-kinds.js';
import type { Transaction } from '../transaction.js';
import type { SnapshotRules } from '../units/statements.js';
import type { Unit } from '../units/unit.js';

const FIX = "Set isolationLevel: 'READ COMMITTED' on @Idempotent().";

const HIDES_COMMITS =
  'had already read. On MySQL that read does not see what others have committed since, so the lock does ' +
  `not protect it. ${FIX}`;

const warned = new WeakSet<object>();

/**
 * Under REPEATABLE READ, MySQL shows each plain read the snapshot of the first one, and finds no conflict with later
 * commits. So an earlier read would hide those commits from code that locks a row and then reads. Wherever such code
 * expects a new transaction, this starts one, provided that only plain reads would be lost.
 */
export class MysqlSnapshot implements SnapshotRules {
  private hasHandlerStarted: (() => boolean) | undefined = undefined;
  private isFixed = false;
  /** The handler and the nested transactions that began with an older snapshot, and whether each has locked a row. */
  private readonly stale = new Map<Unit, boolean>();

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
    return this.renew().then(
      () => void (this.isFixed && this.stale.set(this.transaction.statements.root, false)),
    );
  }

  /** It gets no new snapshot, since the code around it may rely on the old one. */
  beforeJoin(unit: Unit): void {
    const { root } = this.transaction.statements;
    if (unit.parent === root && !this.hasHandlerStarted && !this.stale.has(root)) this.noteIfStale(unit);
  }

  async beforeNested(unit: Unit, wanted: string | undefined): Promise<string | undefined> {
    const { database, statements } = this.transaction;
    if (unit.parent !== statements.root || unit.outermostOfRunner !== unit) return wanted;
    if (database.isolationLevel !== 'REPEATABLE READ') return wanted ?? 'REPEATABLE READ';
    if (wanted && !remembersReads(wanted)) {
      await this.tryReadCommitted();
    } else if (!this.isLevelChosen) {
      await this.renew();
      this.noteIfStale(unit);
    }
    return wanted;
  }

  async tryReadCommitted(): Promise<void> {
    await this.beforeStatement();
    if (!this.isLevelChosen) await this.transaction.statements.renewSnapshot('READ COMMITTED');
  }

  afterQuery(unit: Unit, effect: Effect): void {
    const { database, statements } = this.transaction;
    this.isFixed ||= effect === 'read';
    const nested = this.stale.size > 0 && unit.closest((each) => this.stale.has(each));
    if (!nested) return;
    if (effect === 'lock') this.stale.set(nested, true);
    if (effect !== 'read' || !this.stale.get(nested)) return;
    // The handler's own earlier reads would do the same in any one transaction. Those of a pipe are not its fault.
    if (!this.stale.has(statements.root)) return this.warn();
    database.markRollbackOnly(
      new Error(`The handler locks a row and then reads, but a pipe ${HIDES_COMMITS}`),
    );
    throw database.interrupt();
  }

  async renew(): Promise<void> {
    if (await this.transaction.statements.renewSnapshot()) this.isFixed = false;
  }

  private noteIfStale(unit: Unit): void {
    if (this.isFixed && !this.isLevelChosen && this.transaction.database.isolationLevel === 'REPEATABLE READ')
      this.stale.set(unit, false);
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
