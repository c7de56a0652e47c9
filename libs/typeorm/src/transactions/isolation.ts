import type { DataSource } from 'typeorm';
import type { DatabaseTransaction } from './database-transaction.js';

const WEAKEST_FIRST = ['READ UNCOMMITTED', 'READ COMMITTED', 'REPEATABLE READ', 'SERIALIZABLE'];

/** The level to ask the database for, if any. It goes into SQL, so it is checked. */
export function chosenIsolation(dataSource: DataSource, given: string | undefined): string | undefined {
  const level = given ?? (dataSource.options as { isolationLevel?: string }).isolationLevel;
  if (level === undefined || WEAKEST_FIRST.includes(level)) return level;
  throw new TypeError(`isolationLevel must be one of ${WEAKEST_FIRST.join(', ')}.`);
}

/** Whether what a transaction reads first affects the rest of it, through a snapshot or through locks. */
export function remembersReads(level: string): boolean {
  return WEAKEST_FIRST.indexOf(level) > WEAKEST_FIRST.indexOf('READ COMMITTED');
}

/** MySQL's snapshot would hide the newest commits from code that asks to see them, even after a row lock. */
export function hidesCommits(
  wanted: string | undefined,
  { dialect, isolationLevel }: DatabaseTransaction,
): boolean {
  return (
    !!wanted && !remembersReads(wanted) && dialect.syntax === 'mysql' && isolationLevel === 'REPEATABLE READ'
  );
}

/** A savepoint cannot be stricter than its transaction, and TypeORM would ignore the wish in silence. */
export function requireIsolation(wanted: string | undefined, database: DatabaseTransaction): void {
  const actual = database.isolationLevel;
  if (!wanted || !actual) return;
  if (WEAKEST_FIRST.indexOf(wanted) <= WEAKEST_FIRST.indexOf(actual) && !hidesCommits(wanted, database))
    return;
  throw new Error(
    `A nested transaction asks for ${wanted} inside one that is ${actual}. ` +
      `On the outer one, such as @Idempotent(), set isolationLevel: '${wanted}'.`,
  );
}
