import type { Run } from '../handler/run.js';
import type { Work } from '../handler/work.js';
import type { Committed, Row } from '../tables.js';
import type { Exchange } from './exchange.js';
import { fateOf } from './fate.js';
import type { Violation } from './violations.js';

function* judgeRun(run: Run, exchange: Exchange, winner: Run | undefined, { rows, events }: Committed) {
  const marks = [...rows, ...events].filter((mark) => mark.run === run.id);
  const undecided = new Map<Work, number>();
  for (const [index, work] of run.works.entries()) {
    if (work.kind !== 'row' && work.kind !== 'event') continue;
    const count = marks.filter((mark) => mark.work === index).length;
    const fate = fateOf(work, exchange, run === winner);
    const found = (kind: Violation['kind']): Violation => ({
      kind,
      detail: `${work.kind} ${index} exists ${count} times after ${exchange.status}`,
    });
    if (count > 1) yield found('doubled');
    else if (fate === 'kept') {
      if (count === 0) yield found(work.kind === 'row' ? 'lost' : 'lostEvent');
    } else if (fate !== 'gone') {
      if (count !== (undecided.get(fate) ?? count)) yield found('torn');
      undecided.set(fate, count);
    } else if (count === 1) {
      if (run === winner) yield found(work.kind === 'row' ? 'resurrected' : 'resurrectedEvent');
      else yield found(winner ? 'doubled' : 'stray');
    }
  }
}

/**
 * Holds the requests of one key against the committed rows and events. After a success, each that the handler saw
 * succeed and did not roll back exists once. Of any other request's transaction, nothing exists.
 */
export function* judgeWrites(exchanges: Exchange[], committed: Committed): Generator<Violation> {
  const success = exchanges.find(({ status }) => status === 201);
  const winner = exchanges.flatMap(({ runs }) => runs).find(({ id }) => id === success?.namedRun);
  for (const exchange of exchanges) {
    for (const run of exchange.runs) yield* judgeRun(run, exchange, winner, committed);
  }
}

export function judgeRivals(rows: Row[]): Violation[] {
  const count = rows.filter((row) => row.withdrawal).length;
  return count > 1 ? [{ kind: 'overdrawn', detail: `${count} withdrawals` }] : [];
}
