import assert from 'node:assert/strict';
import { median } from '../support/compare.js';
import { startServer } from '../support/server-process.js';
import { SIZES, type Server, type Size } from './entries.js';
import type { Row } from './report.js';

const ROUNDS = 3;
const LINE_FEED = 10;

async function countLines(port: number): Promise<number> {
  let lines = 0;
  for await (const chunk of (await fetch(`http://127.0.0.1:${port}/export`)).body!) {
    for (let at = -1; (at = chunk.indexOf(LINE_FEED, at + 1)) >= 0;) lines++;
  }
  return lines;
}

/** Each export has a new process, since a process has only one peak. */
async function exportOnce(server: Server, url: string, table: Size) {
  const app = await startServer(new URL('./export-server.js', import.meta.url), [server, url, table]);
  try {
    const startMs = performance.now();
    assert.equal(await countLines(app.port), SIZES[table]);
    return { ms: performance.now() - startMs, MB: (await app.peakRssBytes()) / 1e6 };
  } finally {
    await app.stop();
  }
}

export async function exportRows(server: Server, url: string): Promise<Row[]> {
  const runs: Record<Size, { ms: number; MB: number }[]> = { large: [], small: [] };
  for (let round = 0; round < ROUNDS; round++) {
    for (const table of ['large', 'small'] as const) runs[table].push(await exportOnce(server, url, table));
  }
  const figures = (unit: Row['unit']) =>
    [median(runs.large.map((run) => run[unit])), median(runs.small.map((run) => run[unit]))] as const;
  return [
    {
      measure: 'Peak memory of an export, 1,000,000 rows : 100,000',
      unit: 'MB',
      figures: figures('MB'),
      atMost: 1.2,
    },
    { measure: 'Time of an export, 1,000,000 rows : 100,000', unit: 'ms', figures: figures('ms') },
  ];
}
