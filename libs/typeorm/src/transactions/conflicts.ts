interface ServerError {
  readonly code?: unknown;
  readonly errno?: unknown;
  readonly cause?: unknown;
}

// A serialization failure and a deadlock on PostgreSQL, and the same two on MySQL and MariaDB.
const CONFLICT_CODES: readonly unknown[] = ['40001', '40P01'];
const CONFLICT_NUMBERS: readonly unknown[] = [1020, 1213];
const MOST_CAUSES = 10;

/** Whether the statement has lost a race with another transaction, so that a new transaction may succeed. */
export function isConflict(error: unknown): boolean {
  const { code, errno } = (error ?? {}) as ServerError;
  return CONFLICT_CODES.includes(code) || CONFLICT_NUMBERS.includes(errno);
}

/** The error, and what it names as its causes. */
export function causesOf(error: unknown): unknown[] {
  const causes: unknown[] = [];
  for (let cause = error; cause && causes.length < MOST_CAUSES; cause = (cause as ServerError).cause)
    causes.push(cause);
  return causes;
}
