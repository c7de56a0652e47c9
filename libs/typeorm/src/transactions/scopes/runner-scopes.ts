import type { Origin } from './open-scopes.js';
import { Scope } from './scope.js';

/** The scopes of one query runner, from which follows the scope of each of its statements. */
export class RunnerScopes {
  /** Those that it has begun and not ended, outermost first. */
  private readonly open: Scope[] = [];
  private lastEnded: Scope | undefined = undefined;

  constructor(
    private readonly runner: object,
    /** The scope that the runner was made in. The transaction's own runner has none, and follows the call tree. */
    public home: Scope | undefined,
  ) {}

  get innermost(): Scope | undefined {
    return this.open.at(-1);
  }

  /** Whether the runner is in a transaction of its own, or has been. */
  get hasBegun(): boolean {
    return this.open.length > 0 || this.lastEnded !== undefined;
  }

  create(kind: 'callback' | 'runner', parent: Scope): Scope {
    const isFirst =
      this.home !== undefined && !parent.closest(({ owner, outcome }) => owner === this.runner && !outcome);
    return new Scope(kind, parent, this.runner, isFirst);
  }

  add(scope: Scope): void {
    this.open.push(scope);
  }

  remove(scope: Scope): void {
    const index = this.open.indexOf(scope);
    if (index !== -1) this.open.splice(index, 1);
    this.lastEnded = scope;
  }

  /** A branch that is still running must not write on behalf of what was rolled back. */
  noteRelease(): void {
    if (this.lastEnded?.isRolledBack) this.home = this.lastEnded;
  }

  originOf(caller: Scope | undefined, root: Scope): Origin {
    const scope = this.ownScopeFor(caller) ?? this.home ?? caller ?? root;
    return { scope: caller?.withSavepoint === scope ? caller : scope, caller };
  }

  private ownScopeFor(caller: Scope | undefined): Scope | undefined {
    // Nested callbacks share their runner, and may run side by side. Only the call tree tells them apart.
    const callback = caller?.closest(({ owner }) => owner === this.runner);
    const begun = this.open.findLast(({ kind }) => kind === 'runner' || !caller);
    if (begun && (!callback || callback.contains(begun))) return begun;
    return callback ?? (this.home && this.open[0]);
  }
}
