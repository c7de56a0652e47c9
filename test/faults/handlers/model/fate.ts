import type { Run } from '../handler/run.js';
import type { Work } from '../handler/work.js';
import type { Exchange } from './exchange.js';

/**
 * Whether a row or an event must be in the database. Where the contract allows both, it is the work that decides: all
 * rows and events with that same fate are there, or none is.
 */
export type Fate = 'kept' | 'gone' | Work;

/** An event that names no manager, in the code of a query runner's transaction that rolled back, is that runner's. */
function fateByRunner(work: Work, { works }: Run): Fate | undefined {
  const { runners = [], namesTransaction } = work.origin;
  if (work.kind !== 'event' || namesTransaction) return undefined;
  const runner = runners.findLast((each) => each.hasFailed && !work.chain.includes(each));
  if (!runner) return undefined;
  const units = work.chain.filter((each) => each !== work && each.startedAt > runner.startedAt);
  const rows = works.filter((row) => row.kind === 'row' && !row.chain.includes(runner));
  // A unit is whole, so the event stays with its rows.
  if (rows.some((row) => units.some((unit) => row.chain.includes(unit)))) return undefined;
  const isOfOtherWork =
    units.some((unit) => unit.kind === 'runner') || rows.some((row) => row.origin.runners?.includes(runner));
  return isOfOtherWork || runner.closedAt < work.startedAt ? work : 'gone';
}

/** Late work has a transaction of its own if the commit had begun, and that commit may have failed afterwards. */
function mayOutlastRequest(late: Work, { status, runs, disturbed }: Exchange): boolean {
  return runs[0]?.outcome === 201 && (late.phase === 'ending' || disturbed || status === 503);
}

/** `exchange` is the request whose handler did the work, and `isCommitted` says whether its transaction committed. */
export function fateOf(work: Work, exchange: Exchange, isCommitted: boolean): Fate {
  let fate = fateByRunner(work, exchange.runs[0]!);
  const left = new Set<Work>();
  for (const each of work.chain) {
    if (each.hasFailed && !left.has(each)) {
      // Plain TypeORM cannot know the result of a statement whose connection was lost.
      if (!each.isLate || each.isAbandoned || !exchange.disturbed) return 'gone';
      fate ??= each;
    }
    // Started from the callback of a failed unit after its end: it is a remainder of that unit, or new work.
    if (!each.origin.isBound && each.outlived.some((unit) => unit.hasFailed)) {
      for (const unit of each.outlived) left.add(unit);
      fate ??= each;
    }
    // An outer manager inside a failed callback: plain TypeORM keeps the write or not, by how the callback was nested.
    if (each.origin.caller?.enclosing.some((unit) => unit.hasFailed && !each.chain.includes(unit))) {
      const isInherited = each.origin.caller === each.origin.parent;
      if (!isInherited) fate ??= each;
    }
  }
  if (isCommitted) return fate ?? 'kept';
  const { lateRoot } = work;
  return lateRoot && mayOutlastRequest(lateRoot, exchange) ? (fate ?? lateRoot) : 'gone';
}
