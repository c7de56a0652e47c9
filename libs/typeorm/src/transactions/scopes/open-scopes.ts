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
  /** The scope whose answer has woken the code that is running. */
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

  /**
   * The scope of an event. A query runner's transaction has no call tree, so only an event that directly follows one of
   * its answers is known to be its own. Any other may come from a branch beside it.
   */
  scopeOfEvent(caller: Scope): Scope {
    const runners = this.scopes.filter(
      (scope) => scope.kind === 'runner' && scope.closest(({ kind }) => kind !== 'runner') === caller,
    );
    const own = runners.findLast((scope) => scope.contains(this.justAnswered));
    for (const scope of runners) scope.hasUnclearEvents ||= !scope.contains(own);
    return own ?? caller;
  }

  noteAnswer(scope: Scope): void {
    this.justAnswered = undefined;
    if (!this.scopes.some(({ kind }) => kind === 'runner')) return;
    this.justAnswered = scope;
    // This runs once all the code that the answer has woken is waiting again.
    process.nextTick(() => this.justAnswered === scope && (this.justAnswered = undefined));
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
    if (opensScope) return SIBLING_PATIENCE_MS;
    return inTheWay.every(({ kind }) => kind === 'runner') ? RUNNER_PATIENCE_MS : CALLBACK_PATIENCE_MS;
  }

  /** Once one statement has lost its patience with a scope, the next ones do not wait for it again. */
  noteStart(origin: Origin): void {
    for (const scope of this.inTheWayOf(origin)) scope.isShared = true;
  }

  private inTheWayOf({ scope, caller }: Origin): Scope[] {
    return this.scopes.filter((open) => !open.isShared && !open.contains(scope) && !open.contains(caller));
  }
}
