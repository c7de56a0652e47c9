import { inspect } from 'node:util';
import type { DatabaseTransaction } from '../database-transaction.js';
import { effectOfCalls } from '../sql-text/effects.js';
import { namesIn, tablesIn } from '../sql-text/sql-code.js';
import { kindOf } from '../sql-text/statement-kinds.js';
import type { Unit } from './unit.js';

const PASSES_A_LOCK =
  'A nested transaction locked or changed rows and then left the connection idle, while other code was waiting to lock or ' +
  "change rows of the same table. One could overwrite the other. Use that transaction's manager, or do that work after it.";

const LOCKS_TWICE =
  'Two nested transactions that are open at once have locked the same rows. They share one connection, so neither waits, and one ' +
  'could overwrite the other. Start the second after the first has ended.';

const EXCLUSIVE = /\bFOR\s+(?:NO\s+KEY\s+)?UPDATE\b/i;
const NAMED_LOCK = /^(?:get_lock|pg_(?:try_)?advisory_(?:xact_)?lock(?:_shared)?)$/;
// No table has these names, since those are in lower case.
const [NAMED_LOCKS, ANY_TABLE] = ['NAMED LOCKS', 'ANY TABLE'];

/** Whether a transaction of its own would fail, and not overwrite, if another changed what it has read. */
export function protectsReads({ isolationLevel, dialect }: DatabaseTransaction): boolean {
  return (
    isolationLevel === 'SERIALIZABLE' ||
    (isolationLevel === 'REPEATABLE READ' && dialect.syntax === 'postgres')
  );
}

/** The tables in which the statements may have locked rows that others can name. New rows are not among those. */
async function lockedBy(
  statements: Iterable<string>,
  database: DatabaseTransaction,
  readsLock = false,
): Promise<Set<string>> {
  const { dialect, runSql } = database;
  const [tables, queries] = [new Set<string>(), [] as string[]];
  for (const sql of statements) {
    const { effect, mayChangeRows, mayChangeSession, mayCallFunction } = kindOf(sql, dialect.syntax);
    if (effect !== 'read' || readsLock)
      for (const table of tablesIn(sql, dialect.syntax) ?? [ANY_TABLE]) tables.add(table);
    // A procedure, a block or LOCK TABLE.
    if ((mayChangeRows && mayChangeSession) || /^\s*LOCK\b/i.test(sql)) tables.add(ANY_TABLE);
    if (namesIn(sql, dialect.syntax).calls.some((name) => NAMED_LOCK.test(name))) tables.add(NAMED_LOCKS);
    if (mayCallFunction) queries.push(sql);
  }
  if ((await effectOfCalls(queries, dialect, runSql)) === 'write') tables.add(ANY_TABLE);
  return tables;
}

/**
 * Code that directly follows a query runner's statement waits for nothing, since it may be that runner's own. But if it
 * asks in another transaction for the very rows that one has locked, both would change what they have read.
 */
export function takeRowLock(
  unit: Unit,
  [sql, parameters]: readonly [string, unknown[]?],
  open: readonly Unit[],
  database: DatabaseTransaction,
): void {
  const own = unit.outermostOfRunner;
  if (!own || !EXCLUSIVE.test(sql)) return;
  const rows = `${sql} ${inspect(parameters, { depth: 3, maxArrayLength: null, maxStringLength: null })}`;
  if (open.some((other) => other.lockedRows?.has(rows) && !other.contains(unit))) {
    database.markRollbackOnly(new Error(LOCKS_TWICE));
    throw database.interrupt();
  }
  (own.lockedRows ??= new Set()).add(rows);
}

/** A lock keeps out nothing on its own connection. So a statement that has passed idle units must not need theirs. */
export async function refuseIfLocked(
  sql: string,
  passed: readonly Unit[],
  database: DatabaseTransaction,
): Promise<void> {
  const wanted = await lockedBy([sql], database);
  if (wanted.size === 0) return;
  const held = await lockedBy(
    new Set(passed.flatMap(({ mayLock }) => [...mayLock])),
    database,
    protectsReads(database),
  );
  const isShared = (table: string): boolean => table === ANY_TABLE || wanted.has(table);
  if (held.size === 0 || !(wanted.has(ANY_TABLE) || [...held].some(isShared))) return;
  database.markRollbackOnly(new Error(PASSES_A_LOCK));
  throw database.interrupt();
}
