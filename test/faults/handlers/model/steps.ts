import type { Run, Surprise } from '../handler/run.js';
import type { Exchange } from './exchange.js';
import { groundForRefusal } from './refusals.js';
import type { Violation } from './violations.js';

function mayFail({ work, at }: Surprise, run: Run, { status }: Exchange): boolean {
  const { enclosing, origin, follows } = work;
  if (run.deadlocked || groundForRefusal(run, at)) return true;
  if (status !== 201 && run.root.closedAt < at) return true;
  if (run.errorsAbort && enclosing.some((unit) => unit.hadSqlError)) return true;
  if (enclosing.some((unit) => unit !== work && unit.failedAt < at)) return true;
  // The manager of a unit is of no use after that unit, as in plain TypeORM.
  if (work.chain.some(({ origin }) => origin.isBound && origin.parent!.closedAt < at)) return true;
  // An event needs a transaction. It still has the request's directly after a statement that was part of that.
  return work.kind === 'event' && work.isLate && (origin.isBound || !follows || follows.isLate);
}

/** Holds the result of each step against what its code could expect. */
export function* judgeSteps(exchange: Exchange): Generator<Violation> {
  const [run] = exchange.runs;
  if (!run || exchange.disturbed) return;
  const surprise = run.surprises.find((each) => !mayFail(each, run, exchange));
  if (surprise) yield { kind: 'failedStep', detail: `${surprise.work.kind}: ${surprise.text}` };
  if (exchange.status === 201) return;
  for (const { kind, phase, chain, endedAt } of run.works) {
    if (phase !== 'answered' || !['row', 'event'].includes(kind) || endedAt === Infinity) continue;
    if (chain.some((each) => each.hasFailed)) continue;
    yield { kind: 'falseSuccess', detail: `${kind} after ${exchange.status}` };
  }
}
