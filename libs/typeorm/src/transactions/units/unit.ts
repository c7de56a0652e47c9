import { transactionContexts } from '#core';
import type { TransactionEvent } from '../internals/query-runners.js';

/**
 * - `root`: the whole transaction.
 * - `callback`: a `transaction(work)`, whose call tree is known.
 * - `runner`: from `startTransaction()` on a query runner to its commit or rollback.
 * - `joined` and `save`: a `runInTransaction()` and a `save()`. They use the query runner of the unit around them.
 */
export type UnitKind = 'root' | 'callback' | 'runner' | 'joined' | 'save';

/** The query runner that has begun a unit. */
export interface UnitRunner {
  readonly isReleased: boolean;
  readonly statementCount: number;
  add(unit: Unit): void;
  remove(unit: Unit): void;
  /** Tells the app's subscribers. */
  announce(event: TransactionEvent, unit: Unit): Promise<void>;
}

/** Where a statement comes from. */
export interface Origin {
  /** The unit that it belongs to. */
  readonly unit: Unit;
  /** The innermost unit of the call tree, which is another if the code uses an outer manager. */
  readonly caller: Unit | undefined;
  /** The query runner that it is sent on, unless that is the transaction's own. */
  readonly runner?: UnitRunner;
}

/** A unit of work: a part of a transaction whose writes and events are kept or undone together. */
export class Unit {
  outcome: 'committed' | 'rolled-back' | undefined = undefined;
  /** Whether it, or a unit inside it, has changed rows. */
  hasWritten = false;
  /** The same, for a query that locks rows. */
  hasLocked = false;
  /** Its queries with FOR UPDATE, and their parameters. */
  lockedRows: Set<string> | undefined = undefined;
  /** Its statements that may hold a lock, with those of the units inside it. */
  readonly mayLock = new Set<string>();
  /** Set while a `joined` or a `save` does not have the connection yet. Its first statement calls it. */
  acquire: (() => Promise<void>) | undefined = undefined;
  acquiring: Promise<void> | undefined = undefined;
  readonly children: Unit[] = [];
  readonly startedIn = transactionContexts.getStore();
  /** Whether it would be a real transaction without the one around it. */
  private readonly isFirstOfRunner: boolean;

  constructor(
    readonly kind: UnitKind,
    readonly parent?: Unit,
    /** The query runner whose manager it was started on, unless that is the transaction's own. */
    readonly startedOn?: UnitRunner,
    readonly runner?: UnitRunner,
  ) {
    parent?.children.push(this);
    this.isFirstOfRunner =
      !!runner && !!startedOn && !parent?.closest((unit) => unit.runner === runner && !unit.outcome);
  }

  /** Also true when a unit around it was rolled back. */
  get isRolledBack(): boolean {
    return this.closest(({ outcome }) => outcome === 'rolled-back') !== undefined;
  }

  /** The unit that takes over the work of this one once it has ended. */
  get nearestOpen(): Unit {
    return this.closest(({ outcome }) => !outcome)!;
  }

  /** The unit that a `joined` or a `save` is a part of. Any other gives itself. */
  get withRunner(): Unit {
    return this.closest(({ kind }) => kind !== 'joined' && kind !== 'save')!;
  }

  /** The first unit of the nearest query runner. Absent if that is the transaction's own runner. */
  get outermostOfRunner(): Unit | undefined {
    return this.closest(({ isFirstOfRunner }) => isFirstOfRunner);
  }

  /** This unit and those around it, innermost first. */
  get path(): Unit[] {
    const path: Unit[] = [this];
    for (let unit = this.parent; unit; unit = unit.parent) path.push(unit);
    return path;
  }

  contains(other: Unit | undefined): boolean {
    return other?.closest((unit) => unit === this) !== undefined;
  }

  /** The innermost match among this unit and those around it. */
  closest(matches: (unit: Unit) => boolean): Unit | undefined {
    if (matches(this)) return this;
    let unit = this.parent;
    while (unit && !matches(unit)) unit = unit.parent;
    return unit;
  }

  requireLive(): void {
    if (!this.isRolledBack) return;
    throw new Error(
      'This query belongs to a nested transaction that has ended with a rollback. Await it inside that transaction.',
    );
  }
}
