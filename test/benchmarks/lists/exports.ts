import assert from 'node:assert/strict';
import { median } from '../support/compare.js';
import { startServer } from '../support/server-process.js';
import { SIZES, WIDTHS, type Server, type Table } from './entries.js';
import type { Row } from './report.js';

const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 3);
const LINE_FEED = 10;

async function countLines(port: number): Promise<number> {
  let lines = 0;
  for await (const chunk of (await fetch(`http://127.0.0.1:${port}/export`)).body!) {
    for (let at = -1; (at = chunk.indexOf(LINE_FEED, at + 1)) >= 0;) lines++;
  }
  return lines;
}

/** Each export has a new process, since a process has only one peak. */
async function peakMb(server: Server, url: string, table: Table) {
  const app = await startServer(new URL('./export-server.js', import.meta.url), [server, url, table]);
  try {
    assert.equal(await countLines(app.port), SIZES[table]);
    return (await app.peakRssBytes()) / 1e6;
  } finally {
    await app.stop();
  }
}

export async function exportRows(server: Server, url: string): Promise<Row[]> {
  const rows: Row[] = [];
  for (const [width, tables] of Object.entries(WIDTHS)) {
    const peaks: [number[], number[]] = [[], []];
    for (let round = 0; round < ROUNDS; round++) {
      for (const [at, table] of tables.entries()) peaks[at]!.push(await peakMb(server, url, table));
    }
    const measure = `${width}: peak memory of an export, 1,000,000 rows : 100,000`;
    rows.push({ measure, unit: 'MB', figures: [median(peaks[0]), median(peaks[1])], atMost: 1.2 });
  }
  return rows;
}
