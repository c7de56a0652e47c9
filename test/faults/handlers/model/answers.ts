import { isFinal, isInProgress, type Exchange } from './exchange.js';
import { groundForRefusal } from './refusals.js';
import type { Violation } from './violations.js';

/** Holds one answer against what its handler returned or threw. */
export function* judgeAnswer(exchange: Exchange): Generator<Violation> {
  const { status, runs, disturbed, loggedCause, replayed, namedRun } = exchange;
  const [run] = runs;
  const detail = `${status} ${exchange.reason ?? ''} after ${run?.outcome ?? 'no run'}: ${loggedCause ?? ''}`;
  if (status === 0) return yield { kind: 'hang', detail: 'no answer' };
  if (status >= 500 && !loggedCause) yield { kind: 'unlogged', detail };
  if (runs.length > 1) return yield { kind: 'wrongAnswer', detail: 'one request ran the handler twice' };
  if (replayed) return;
  if (isFinal(exchange)) {
    if (status === 201 && !exchange.followedCommit) yield { kind: 'earlyAnswer', detail };
    else if (status !== run?.outcome || namedRun !== run.id) yield { kind: 'wrongAnswer', detail };
  } else if (status === 503 || isInProgress(exchange)) {
    if (!exchange.hasRetryAfter) yield { kind: 'wrongAnswer', detail: `no Retry-After with ${detail}` };
    if (!disturbed && !run?.deadlocked) yield { kind: 'refused', detail };
  } else if (status !== 500 || !run) {
    // A store that fails before the handler has started is a 503.
    yield { kind: 'wrongAnswer', detail };
  } else if (!disturbed && !groundForRefusal(run)) {
    // A retry can cure a deadlock, so that is a 503.
    if (run.threwDeadlock) yield { kind: 'wrongAnswer', detail };
    else if (run.outcome !== 500) yield { kind: 'refused', detail };
  }
}

/** Holds the answers to one key against each other. */
export function* judgeReplays(exchanges: Exchange[]): Generator<Violation> {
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
