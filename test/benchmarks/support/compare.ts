import { load, type Traffic } from './load.js';
import type { Server } from './server-process.js';

const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 31);
const SAMPLE_MS = 150;
const WARM_UP_MS = 3000;

export interface Case {
  readonly server: Server;
  readonly traffic: Traffic;
}

export interface Samples {
  readonly perSecond: number[];
  readonly cpuMicroseconds: number[];
}

export interface Row {
  readonly measure: string;
  readonly ours: Samples;
  readonly other: Samples;
  readonly target?: number;
}

async function sample({ server, traffic }: Case, connections: number, durationMs: number) {
  const cpuBefore = await server.cpuMicroseconds();
  const startMs = performance.now();
  const count = await load(server.port, traffic, connections, () => performance.now() - startMs < durationMs);
  const perSecond = (1000 * count) / (performance.now() - startMs);
  return { perSecond, cpuMicroseconds: ((await server.cpuMicroseconds()) - cpuBefore) / count };
}

/** Measures the cases in turns, forwards and backwards, so that a drift of the machine meets them alike. */
export async function interleave<Name extends string>(
  cases: Record<Name, Case>,
  connections: number,
  sampleMs = SAMPLE_MS,
) {
  const names = Object.keys(cases) as Name[];
  const results = {} as Record<Name, Samples>;
  for (const name of names) {
    await sample(cases[name], connections, WARM_UP_MS);
    results[name] = { perSecond: [], cpuMicroseconds: [] };
  }
  for (let round = 0; round < ROUNDS; round++) {
    for (const name of names.reverse()) {
      const { perSecond, cpuMicroseconds } = await sample(cases[name], connections, sampleMs);
      results[name].perSecond.push(perSecond);
      results[name].cpuMicroseconds.push(cpuMicroseconds);
    }
  }
  return results;
}

export const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1]!;

export function toMarkdown(rows: Row[]): string {
  const lines = rows.map(({ measure, ours, other, target }) => {
    const ratio = median(ours.perSecond.map((each, round) => each / other.perSecond[round]!));
    const both = (kind: keyof Samples) =>
      [ours, other].map((each) => median(each[kind]).toFixed(0)).join(' : ');
    const verdict =
      target === undefined ? ['', ''] : [`at least ${target}`, ratio >= target ? 'met' : 'missed'];
    return [measure, both('perSecond'), both('cpuMicroseconds'), ratio.toFixed(2), ...verdict];
  });
  return table(
    ['Measure', 'Requests a second', 'Server CPU a request, µs', 'Ratio', 'Target', 'Result'],
    lines,
  );
}

export function table(head: string[], lines: string[][]): string {
  return [head, head.map(() => '---'), ...lines].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}
