import assert from 'node:assert/strict';
import { median } from '../support/compare.js';
import { startServer } from '../support/server-process.js';
import { SIZES, WIDTHS, type Server, type Table } from './entries.js';
import type { Row } from './report.js';

const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 3);
const LINE_FEED = 10;

const FORMATS = {
  NDJSON: { accept: 'application/x-ndjson', headerLines: 0 },
  CSV: { accept: 'text/csv', headerLines: 1 },
};

type Format = keyof typeof FORMATS;

async function countLines(port: number, accept: string): Promise<number> {
  let lines = 0;
  for await (const chunk of (await fetch(`http://127.0.0.1:${port}/export`, { headers: { accept } })).body!) {
    for (let at = -1; (at = chunk.indexOf(LINE_FEED, at + 1)) >= 0;) lines++;
  }
  return lines;
}

/** Each export has a new process, since a process has only one peak. */
async function exportOnce(server: Server, url: string, table: Table, format: Format) {
  const { accept, headerLines } = FORMATS[format];
  const app = await startServer(new URL('./export-server.js', import.meta.url), [server, url, table]);
  try {
    const started = performance.now();
    assert.equal(await countLines(app.port, accept), SIZES[table] + headerLines);
    const ms = performance.now() - started;
    return { table, format, ms, MB: (await app.peakRssBytes()) / 1e6 };
  } finally {
    await app.stop();
  }
}

export async function exportRows(server: Server, url: string): Promise<Row[]> {
  const formats = Object.keys(FORMATS) as Format[];
  const rows: Row[] = [];
  for (const [width, [large, small]] of Object.entries(WIDTHS)) {
    const runs: Awaited<ReturnType<typeof exportOnce>>[] = [];
    for (let round = 0; round < ROUNDS; round++) {
      for (const table of [large, small]) {
        for (const format of formats) runs.push(await exportOnce(server, url, table, format));
      }
    }
    const figure = (table: Table, format: Format, unit: Row['unit']) =>
      median(runs.filter((run) => run.table === table && run.format === format).map((run) => run[unit]));
    for (const format of formats) {
      rows.push({
        measure: `${width}: peak memory of an export in ${format}, 1,000,000 rows : 100,000`,
        unit: 'MB',
        figures: [figure(large, format, 'MB'), figure(small, format, 'MB')],
        atMost: 1.2,
      });
    }
    rows.push({
      measure: `${width}: time of an export of 1,000,000 rows, CSV : NDJSON`,
      unit: 'ms',
      figures: [figure(large, 'CSV', 'ms'), figure(large, 'NDJSON', 'ms')],
      atMost: 1.5,
    });
  }
  return rows;
}
