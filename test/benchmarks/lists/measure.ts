import assert from 'node:assert/strict';
import { median } from '../support/compare.js';
import type { Entry } from './entries.js';

const SAMPLE_MS = 5;
const WARM_UP_MS = 2000;

export interface Case {
  /** Reads one page. */
  read(): Promise<readonly Entry[]>;
  /** The same request, where `read` does more than should be timed. */
  run?(): Promise<unknown>;
  /** The ids that it must give, from a query with OFFSET. */
  readonly expected: readonly string[];
}

/** The median time of the pages that fit in `durationMs`, which are at least one. */
async function sample({ read, run = read }: Case, durationMs: number): Promise<number> {
  const times: number[] = [];
  const endMs = performance.now() + durationMs;
  do {
    const startMs = performance.now();
    await run();
    times.push(performance.now() - startMs);
  } while (performance.now() < endMs);
  return median(times);
}

/** Milliseconds a page. The cases take turns, forwards and backwards, so that a drift of the machine meets them alike. */
export async function interleave<Name extends string>(cases: Record<Name, Case>, rounds: number) {
  const names = Object.keys(cases) as Name[];
  const samples = new Map(names.map((name) => [name, [] as number[]]));
  for (const name of names) {
    const ids = (await cases[name].read()).map((entry) => entry.entity_id);
    assert.deepEqual(ids, cases[name].expected, `"${name}" reads other rows than it should.`);
    await sample(cases[name], WARM_UP_MS);
  }
  for (let round = 0; round < rounds; round++) {
    for (const name of names.reverse()) samples.get(name)!.push(await sample(cases[name], SAMPLE_MS));
  }
  return Object.fromEntries(names.map((name) => [name, median(samples.get(name)!)])) as Record<Name, number>;
}
