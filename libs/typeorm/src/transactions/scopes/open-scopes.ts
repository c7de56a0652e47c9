import type { Scope } from './scope.js';

// How long a scope may leave the connection idle before those that wait for it go ahead. It may be waiting for them.
// A query runner's call tree is not known, so the code that waits is often the code that has to end its scope.
const RUNNER_PATIENCE_MS = 250;
const CALLBACK_PATIENCE_MS = 1000;
// Two nested transactions hardly ever wait for each other, and lose most by overlapping.
const SIBLING_PATIENCE_MS = 5000;

/** Where a statement comes from. */
export interface Origin {
  /** The scope that it belongs to. */
  readonly scope: Scope;
  /** The innermost scope of the call tree, which is another if the code uses an outer manager. */
  readonly caller: Scope | undefined;
}

/** The scopes that have a savepoint. Other scopes' statements wait for their end, so that a rollback is exact. */
export class OpenScopes {
  private scopes: Scope[] = [];
  /** The scope whose statement was answered in this turn of the event loop. */
  private justAnswered: Scope | undefined = undefined;

  get isEmpty(): boolean {
    return this.scopes.length === 0;
  }

  add(scope: Scope): void {
    this.scopes.push(scope);
  }

  removeEnded(): void {
    this.scopes = this.scopes.filter((scope) => !scope.outcome && !scope.isRolledBack);
  }

  /** A query runner's transaction has no call tree, so it is taken to cover the code of the scope that began it. */
  innermostFor(caller: Scope): Scope {
    const covers = (scope: Scope): boolean =>
      scope.kind === 'runner' && scope.closest(({ kind }) => kind !== 'runner') === caller;
    return this.scopes.findLast(covers) ?? caller;
  }

  noteAnswer(scope: Scope): void {
    this.justAnswered = undefined;
    if (!this.scopes.some(({ kind }) => kind === 'runner')) return;
    this.justAnswered = scope;
    setImmediate(() => this.justAnswered === scope && (this.justAnswered = undefined));
  }

  /** A statement that directly follows the answer to a query runner comes from the code that uses that runner. */
  noteArrival(origin: Origin): void {
    if (!this.justAnswered) return;
    for (const scope of this.inTheWayOf(origin)) {
      if (scope.kind === 'runner' && scope.contains(this.justAnswered)) scope.isShared = true;
    }
  }

  patienceMs(origin: Origin, opensScope: boolean): number {
    const inTheWay = this.inTheWayOf(origin);
    if (inTheWay.length === 0) return 0;
    if (inTheWay.every(({ kind }) => kind === 'runner')) return RUNNER_PATIENCE_MS;
    return opensScope ? SIBLING_PATIENCE_MS : CALLBACK_PATIENCE_MS;
  }

  /** Once one statement has lost its patience with a scope, the next ones do not wait for it again. */
  noteStart(origin: Origin): void {
    for (const scope of this.inTheWayOf(origin)) scope.isShared = true;
  }

  private inTheWayOf({ scope, caller }: Origin): Scope[] {
    return this.scopes.filter((open) => !open.isShared && !open.contains(scope) && !open.contains(caller));
  }
}
