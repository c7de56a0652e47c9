import type { Origin, Unit, UnitRunner } from '../units/unit.js';

/** The units of one query runner, from which follows the unit of each of its statements. */
export class RunnerUnits {
  /** Those that it has begun and not ended, outermost first. */
  private readonly open: Unit[] = [];
  private lastEnded: Unit | undefined = undefined;

  constructor(
    private readonly runner: UnitRunner,
    /** The unit that the runner was made in. The transaction's own runner has none, and follows the call tree. */
    public home: Unit | undefined,
  ) {}

  get innermost(): Unit | undefined {
    return this.open.at(-1);
  }

  /** Whether it was made inside the transaction, and has never begun one of its own. */
  get isFresh(): boolean {
    return this.home !== undefined && this.open.length === 0 && this.lastEnded === undefined;
  }

  add(unit: Unit): void {
    this.open.push(unit);
  }

  remove(unit: Unit): void {
    const index = this.open.indexOf(unit);
    if (index !== -1) [this.lastEnded] = this.open.splice(index, 1);
  }

  /** A branch that is still running must not write on behalf of what was rolled back. */
  noteRelease(): void {
    if (this.lastEnded?.isRolledBack) this.home = this.lastEnded;
  }

  originOf(caller: Unit | undefined, root: Unit): Origin {
    const unit = this.ownUnitFor(caller) ?? this.home ?? caller ?? root;
    // A runInTransaction() or a save() that has joined that unit uses the same query runner.
    const isPartOfUnit = (inner: Unit): boolean =>
      inner.closest((each) => each === unit || each.runner !== undefined) === unit;
    return { unit: caller?.closest(isPartOfUnit) ?? unit, caller, runner: this.home && this.runner };
  }

  private ownUnitFor(caller: Unit | undefined): Unit | undefined {
    // Nested callbacks share their runner, and may run side by side. Only the call tree tells them apart.
    const callback = caller?.closest(({ runner }) => runner === this.runner);
    const begun = this.open.findLast(({ kind }) => kind === 'runner' || !caller);
    if (begun && (!callback || callback.contains(begun))) return begun;
    return callback ?? (this.home && this.open[0]);
  }
}
