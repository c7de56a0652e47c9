/**
 * - `root`: the whole transaction.
 * - `callback`: a nested `transaction(work)`, whose call tree is known.
 * - `runner`: from `startTransaction()` on a query runner to its commit or rollback.
 * - `joined`: a `runInTransaction()` that found a transaction. It has no savepoint.
 */
export type ScopeKind = 'root' | 'callback' | 'runner' | 'joined';

/** A part of a transaction whose statements stand or fall together. */
export class Scope {
  outcome: 'committed' | 'rolled-back' | undefined = undefined;
  /** Whether it has stopped keeping other scopes' statements waiting. */
  isShared = false;
  /** Whether an event was published that may or may not be its own. */
  hasUnclearEvents = false;

  constructor(
    readonly kind: ScopeKind,
    readonly parent?: Scope,
    /** The query runner that began it. */
    readonly owner?: object,
    private readonly isFirstOfRunner = false,
  ) {}

  /** Also true when a scope around it was rolled back. */
  get isRolledBack(): boolean {
    return this.closest((scope) => scope.outcome === 'rolled-back') !== undefined;
  }

  /** The scope whose rollback undoes this one's writes: itself, unless it is `joined`. */
  get withSavepoint(): Scope {
    return this.closest(({ kind }) => kind !== 'joined')!;
  }

  /**
   * The scope that would be a real transaction without the shared one: the first of the nearest query runner. Absent
   * if that is the transaction's own runner.
   */
  get outermostOfRunner(): Scope | undefined {
    return this.closest(({ isFirstOfRunner }) => isFirstOfRunner);
  }

  contains(other: Scope | undefined): boolean {
    return other?.closest((scope) => scope === this) !== undefined;
  }

  /** The innermost match among this scope and those around it. */
  closest(matches: (scope: Scope) => boolean): Scope | undefined {
    return matches(this) ? this : this.parent?.closest(matches);
  }
}
