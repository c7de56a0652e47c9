import type { Committed } from '../tables.js';
import { judgeAnswer, judgeReplays } from './answers.js';
import type { Exchange } from './exchange.js';
import { judgeSettings } from './settings.js';
import { judgeSteps } from './steps.js';
import type { Violation } from './violations.js';
import { judgeRivals, judgeWrites } from './writes.js';

/** Holds the requests of each key, and what they committed, against the promise of `transactional: true`. */
export function* judge(keys: Exchange[][], committed: Committed): Generator<Violation> {
  yield* judgeRivals(committed.rows);
  for (const exchanges of keys) {
    yield* judgeWrites(exchanges, committed);
    yield* judgeReplays(exchanges);
    for (const exchange of exchanges) {
      yield* judgeAnswer(exchange);
      yield* judgeSteps(exchange);
      for (const run of exchange.runs) yield* judgeSettings(run, committed);
    }
  }
}
