/** Each state of a database transaction, with the states that can follow it. */
const TRANSITIONS = {
  /** Statements run. */
  open: ['aborted', 'rollback-only', 'committing', 'rolling-back', 'lost'],
  /** A statement has failed on PostgreSQL. Only a rollback to a savepoint opens the transaction again. */
  aborted: ['open', 'rollback-only', 'rolling-back', 'lost'],
  /** It must not commit, or the database has ended it. No statement is sent, since each could commit by itself. */
  'rollback-only': ['rolling-back', 'lost'],
  committing: ['committed', 'rolling-back', 'lost'],
  'rolling-back': ['rolled-back', 'lost'],
  committed: [],
  'rolled-back': [],
  /** The connection is destroyed. If that happened while committing, only the database knows the outcome. */
  lost: [],
} as const;

export type StateName = keyof typeof TRANSITIONS;

export class TransactionState {
  private current: StateName = 'open';
  private reason: unknown = undefined;

  get name(): StateName {
    return this.current;
  }

  /** The error that led away from `open`. */
  get cause(): unknown {
    return this.reason;
  }

  is(...names: StateName[]): boolean {
    return names.includes(this.current);
  }

  /** Tells whether the move was possible. */
  tryMove(next: StateName, cause?: unknown): boolean {
    if (!(TRANSITIONS[this.current] as readonly StateName[]).includes(next)) return false;
    this.current = next;
    this.reason = next === 'open' ? undefined : (cause ?? this.reason);
    return true;
  }

  move(next: StateName): void {
    if (!this.tryMove(next)) throw this.refusal();
  }

  /** Why the transaction can neither run a statement nor commit. */
  refusal(): Error {
    const { cause } = this;
    const text =
      cause instanceof Error ? ((cause.cause as Error | undefined) ?? cause).message : String(cause);
    switch (this.current) {
      case 'aborted':
        return new Error(
          `PostgreSQL cannot commit a transaction in which a statement has failed (${text}). ` +
            'To continue after an error, run that statement in a nested transaction.',
          { cause },
        );
      case 'rollback-only':
        return new Error(
          `The transaction cannot continue, and none of it is saved. ${(cause as Error).message}`,
          { cause },
        );
      case 'lost':
        return new Error(`The connection of this transaction was lost (${text}).`, { cause });
      default:
        return new Error(
          'This query belongs to a transaction that has ended. ' +
            (cause === undefined ? 'Await it before the handler returns.' : `It was rolled back: ${text}`),
          { cause },
        );
    }
  }
}
