import { median, table } from '../support/compare.js';
import type { Server } from '../support/server-process.js';
import { INPUTS, type Request } from './inputs.js';

const ROUNDS = 5;
const SAMPLE_MS = 60;

async function sample(server: Server, request: Request) {
  await server.liveHeapBytes();
  await server.allocatedBytes();
  const startMs = performance.now();
  let count = 0;
  for (; performance.now() - startMs < SAMPLE_MS; count++) await request(`http://127.0.0.1:${server.port}`);
  return { ms: (performance.now() - startMs) / count, bytes: (await server.allocatedBytes()) / count };
}

/** Each input at its limit, at a quarter of it, and far past it. */
export async function growth(server: Server): Promise<string> {
  const lines: string[][] = [];
  for (const { name, limit, excess, of } of INPUTS) {
    const requests = [of(Math.floor(limit / 4)), of(limit), of(excess)];
    const rounds = [];
    for (let round = 0; round < ROUNDS; round++) {
      const samples = [];
      for (const request of requests) samples.push(await sample(server, request));
      rounds.push(samples);
    }
    const column = (size: number, kind: 'ms' | 'bytes') => median(rounds.map((each) => each[size]![kind]));
    const grown = (kind: 'ms' | 'bytes') => column(1, kind) / column(0, kind);
    const figures = [column(1, 'ms'), grown('ms'), grown('bytes'), column(2, 'ms')];
    lines.push([name, ...figures.map((figure) => figure.toFixed(1))]);
  }
  return table(
    ['Input', 'At the limit, ms', 'Time, against a quarter', 'Allocation, against a quarter', 'Refusal, ms'],
    lines,
  );
}
