// The only handlers that may be refused: those that ask for what one connection cannot do.
import type { Run } from '../handler/run.js';
import type { Work } from '../handler/work.js';

const UNITS = ['transaction', 'runInTransaction', 'runner', 'savepoint', 'save'];
/** What a rollback to a savepoint takes with it. */
const CHANGES = ['row', 'lock', 'setting'];

export type Ground =
  | 'a caught SQL error'
  | "a rollback over other code's writes"
  | 'an event of no clear transaction'
  | 'a lock beside a unit that holds one'
  | 'a unit that stays open';

const isPartOf = (work: Work, unit: Work) => work.chain.includes(unit);

/** The code of `unit` waits for `work`, which is no part of it. So the connection must serve others while it is open. */
function keepsWaiting(unit: Work, work: Work): boolean {
  if (!work.overlaps(unit)) return false;
  if (isPartOf(work, unit)) return work.kind === 'wait' || work.kind === 'long wait';
  return work.kind !== 'event' && (work.enclosing.includes(unit) || !!work.origin.runners?.includes(unit));
}

/** Whether `other` can reach the database while `unit` is open. Otherwise one of them can wait for the other. */
function canComeBetween(unit: Work, other: Work, { works }: Run): boolean {
  if (isPartOf(other, unit) || !other.overlaps(unit)) return false;
  // A query runner has no callback, so nothing shows whether its code is waiting for the other work.
  if (unit.chain.some((each) => each.kind === 'runner' && !isPartOf(other, each))) return true;
  return works.some(
    (open) =>
      UNITS.includes(open.kind) && open.overlaps(unit) && works.some((work) => keepsWaiting(open, work)),
  );
}

/** Whether `work` is an event that is no part of a query runner's transaction, but may speak of its rows. */
function mayBeAbout(runner: Work, work: Work, works: Work[]): boolean {
  if (work.kind !== 'event' || !work.overlaps(runner) || isPartOf(work, runner)) return false;
  if (!work.origin.namesTransaction) return true;
  // A service that only publishes, and uses runInTransaction() to have a transaction for that.
  return [work.origin.parent!, work.origin.caller!].some(
    (unit) =>
      unit.kind === 'runInTransaction' &&
      unit.startedAt > runner.startedAt &&
      !works.some((row) => row.kind === 'row' && isPartOf(row, unit)),
  );
}

function groundOfRollback(unit: Work, works: Work[], run: Run): Ground | undefined {
  // After an error, PostgreSQL refuses the reads of others too.
  const isHarmed = (work: Work) =>
    CHANGES.includes(work.kind) || (run.errorsAbort && unit.hadSqlError && work.kind !== 'event');
  if (works.some((work) => isHarmed(work) && !isPartOf(unit, work) && canComeBetween(unit, work, run))) {
    return "a rollback over other code's writes";
  }
  const hasUnclearEvent = unit.kind === 'runner' && works.some((work) => mayBeAbout(unit, work, works));
  return hasUnclearEvent ? 'an event of no clear transaction' : undefined;
}

/** One connection cannot make the second lock wait for the first. */
function passesLock(unit: Work, works: Work[], run: Run): boolean {
  const locks = works.filter(({ kind }) => kind === 'lock');
  return locks.some((lock) => isPartOf(lock, unit)) && locks.some((lock) => canComeBetween(unit, lock, run));
}

/** Why the request may be refused, by what had happened until the time `at`. */
export function groundForRefusal(run: Run, at = Infinity): Ground | undefined {
  if (run.errorsAbort && run.root.hadSqlError) return 'a caught SQL error';
  const works = run.works.filter((work) => work.phase !== 'answered' && work.startedAt < at);
  if (works.some((work) => work.kind === 'long wait' && work.chain.length > 2))
    return 'a unit that stays open';
  if (works.some((unit) => UNITS.includes(unit.kind) && passesLock(unit, works, run)))
    return 'a lock beside a unit that holds one';
  return works
    .filter((unit) => UNITS.includes(unit.kind))
    .filter((unit) => unit.failedAt < at || (run.errorsAbort && unit.hadSqlError))
    .map((unit) => groundOfRollback(unit, works, run))
    .find(Boolean);
}
