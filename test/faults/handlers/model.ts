import { fateOf, type Run } from './run.js';
import type { Row } from './tables.js';

/** One request and its answer. */
export interface Exchange {
  /** 0 if no answer came. */
  status: number;
  reason?: string;
  replayed: boolean;
  /** The run that the body speaks of. */
  namedRun?: number;
  /** What was logged as an error under its trace id. */
  loggedCause?: string;
  /** The runs of the handler that this request started. */
  runs: Run[];
  /** A connection was cut, or a timeout may have passed. */
  disturbed: boolean;
}

export const VIOLATIONS = {
  lost: 'A success lacks a write',
  resurrected: 'A success kept a write that was rolled back or had failed',
  doubled: 'The writes of a key were committed twice',
  stray: 'A write was committed without a success',
  falseReplay: 'A retry replayed a run that had been answered as failed',
  notReplayed: 'A final answer was not replayed',
  wrongAnswer: 'The answer is not what the handler returned or threw',
  refused: 'A sound handler was refused',
  unlogged: 'A 5xx has no logged cause',
  overdrawn: 'Two rivals withdrew the same money under a row lock',
  dirtyPool: 'A pooled connection is in a transaction or holds a named lock',
  hang: 'A request, a key or a connection never came back',
  unhandled: 'A rejection or an error was not handled',
};

export interface Violation {
  kind: keyof typeof VIOLATIONS;
  detail: string;
}

/** A success or a stored refusal. The programs throw no other refusals. */
export const isFinal = ({ status }: Exchange) => [201, 402, 422].includes(status);

export const isInProgress = ({ reason }: Exchange) => reason === 'IDEMPOTENT_REQUEST_IN_PROGRESS';

function* judgeAnswer(exchange: Exchange): Generator<Violation> {
  const { status, runs, disturbed, loggedCause, replayed, namedRun } = exchange;
  const [run] = runs;
  const detail = `${status} ${exchange.reason ?? ''} after ${run?.outcome ?? 'no run'}: ${loggedCause ?? ''}`;
  if (status === 0) return yield { kind: 'hang', detail: 'no answer' };
  if (status >= 500 && !loggedCause) yield { kind: 'unlogged', detail };
  if (run?.surprises[0] && !disturbed && !run.deadlocked) yield { kind: 'refused', detail: run.surprises[0] };
  if (runs.length > 1) return yield { kind: 'wrongAnswer', detail: 'one request ran the handler twice' };
  if (replayed) return;
  if (isFinal(exchange)) {
    if (status !== run?.outcome || namedRun !== run.id) yield { kind: 'wrongAnswer', detail };
  } else if (status === 503 || isInProgress(exchange)) {
    if (!disturbed) yield { kind: 'refused', detail };
  } else if (status !== 500) {
    yield { kind: 'wrongAnswer', detail };
  } else if (!run) {
    // A store that fails before the handler has started is a 503.
    yield { kind: 'wrongAnswer', detail };
  } else if (run.outcome !== 500 && !disturbed && !run.mayBeRefused()) {
    yield { kind: 'refused', detail };
  }
}

function* judgeReplays(exchanges: Exchange[]): Generator<Violation> {
  const first = exchanges.find(isFinal);
  if (!first) return;
  if (first.replayed) {
    // Only a 503 leaves open whether the COMMIT arrived.
    const origin = exchanges.find(({ runs }) => runs[0]?.id === first.namedRun);
    if (origin?.status !== 503 || origin.runs[0]?.outcome !== first.status) {
      yield { kind: 'falseReplay', detail: `${first.status} was replayed after ${origin?.status}` };
    }
  }
  for (const later of exchanges.slice(exchanges.indexOf(first) + 1)) {
    const isSame = later.replayed && later.status === first.status && later.namedRun === first.namedRun;
    if (later.runs.length === 0 && (isSame || (later.disturbed && !isFinal(later)))) continue;
    yield { kind: 'notReplayed', detail: `${first.status}, then ${later.status} ${later.reason ?? ''}` };
  }
}

function* judgeRows(exchanges: Exchange[], allRows: Row[]): Generator<Violation> {
  const runs = exchanges.flatMap((each) => each.runs);
  const rowsOf = (run: Run) => allRows.filter((row) => row.run === run.id);
  const success = exchanges.find(({ status }) => status === 201);
  const winner = runs.find(({ id }) => id === success?.namedRun);
  for (const run of runs.filter((each) => each !== winner && rowsOf(each).length > 0)) {
    const answer = exchanges.find((each) => each.runs.includes(run))!;
    yield { kind: winner ? 'doubled' : 'stray', detail: `rows of a run that was answered ${answer.status}` };
  }
  if (!winner) return;
  for (const [index, write] of winner.writes.entries()) {
    const count = rowsOf(winner).filter((row) => row.write_index === index).length;
    const [fate, detail] = [fateOf(write), `write ${index} has ${count} rows`];
    if (count > 1) yield { kind: 'doubled', detail };
    else if (count === 0 && fate === 'kept') yield { kind: 'lost', detail };
    else if (count === 1 && fate === 'gone') yield { kind: 'resurrected', detail };
  }
}

/**
 * Holds the requests of one key and the committed rows against the promise of `transactional: true`: after a success,
 * each write that the handler saw succeed and did not roll back is committed once, and otherwise none is.
 */
export function judgeKey(exchanges: Exchange[], rows: Row[]): Violation[] {
  return [
    ...judgeRows(exchanges, rows),
    ...judgeReplays(exchanges),
    ...exchanges.flatMap((each) => [...judgeAnswer(each)]),
  ];
}

export function judgeRivals(rows: Row[]): Violation[] {
  const count = rows.filter((row) => row.withdrawal).length;
  return count > 1 ? [{ kind: 'overdrawn', detail: `${count} withdrawals` }] : [];
}
