/** A nested transaction, a query runner's transaction or a savepoint, as the handler sees it. */
export class Scope {
  /** The handler has rolled it back, or has been told that it failed. */
  failed = false;
  ended = false;
  /** A statement has failed in it, after which PostgreSQL refuses the others. */
  hadSqlError = false;

  constructor(readonly parent?: Scope) {}

  /** Itself and the scopes around it. */
  get chain(): Scope[] {
    return [this, ...(this.parent?.chain ?? [])];
  }

  get isUndone(): boolean {
    return this.chain.some((each) => each.failed);
  }
}

export interface Write {
  /** The scope of the `EntityManager` that made it. */
  scope: Scope;
  /** The scope of the callback that made it. */
  caller: Scope;
  state: 'sent' | 'succeeded' | 'failed';
  /** It came from a branch that had outlived a failed scope, and not through that scope's own manager. */
  orphaned?: boolean;
}

/** What one run of a handler saw. It holds nothing that the library reports about itself. */
export class Run {
  readonly root = new Scope();
  /** A row names its write by the index. */
  readonly writes: Write[] = [];
  /** The status that the handler asked for by returning or throwing. */
  outcome: number | undefined = undefined;
  /** Errors that the program did not ask for, where nothing that it had done until then explains them. */
  readonly surprises: string[] = [];
  /** A query runner's transaction was open while another scope worked. */
  interleaved = false;
  /** The scopes in whose callback an outer manager wrote or locked. A savepoint cannot undo the one without the other. */
  readonly crossed: Scope[] = [];
  rolledBack = false;
  hadSqlError = false;
  /** A branch of a rejected `Promise.all` outlived its scope or the handler. */
  leftWorkBehind = false;
  deadlocked = false;

  constructor(
    readonly id: number,
    /** Whether a failed statement spoils its transaction, as on PostgreSQL. */
    private readonly errorsAbort: boolean,
  ) {}

  /** Whether one connection cannot give the handler what it has asked for, so that `scope` may be refused. */
  mayBeRefused(scope = this.root): boolean {
    if (this.leftWorkBehind || this.deadlocked || this.crossed.some(({ failed }) => failed)) return true;
    if (this.interleaved && (this.rolledBack || (this.errorsAbort && this.hadSqlError))) return true;
    return this.errorsAbort && scope.chain.some((each) => each.hadSqlError);
  }
}

/** Whether a write must be in the database after a success. */
export function fateOf({ state, scope, caller, orphaned }: Write): 'kept' | 'gone' | 'either' {
  if (state !== 'succeeded') return 'gone';
  if (scope.isUndone) return orphaned ? 'either' : 'gone';
  // An outer manager inside a failed callback: plain TypeORM keeps the write or not, by how the callback was nested.
  return caller.isUndone ? 'either' : 'kept';
}
