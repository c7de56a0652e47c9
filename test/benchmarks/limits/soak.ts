import { randomUUID } from 'node:crypto';
import { table } from '../support/compare.js';
import { load, type Traffic } from '../support/load.js';
import type { Server } from '../support/server-process.js';

const STEPS = 12;
const STEP_MS = 10_000;

// Each request differs in whatever a cache could be keyed by.
const head = (line: string) =>
  `${line} HTTP/1.1\r\nHost: bench\r\nAccept: application/json, x/${randomUUID()}\r\nAccept-Language: es, x-${randomUUID().slice(0, 8)}\r\n`;
const post = (path: string, type: string, body: string, more = '') =>
  `${head(`POST ${path}`)}${more}Content-Type: ${type}\r\nContent-Length: ${body.length}\r\n\r\n${body}`;

const KEYS = Array.from({ length: 100 }, () => randomUUID());

const REQUESTS: [status: number, request: (n: number) => string][] = [
  [200, (n) => `${head(`GET /rows?filter=a!=${n}`)}\r\n`],
  [200, (n) => `${head(`GET /offset?offset=${n % 50}&order_by=a:desc`)}X-Grd-Debug: true\r\n\r\n`],
  [201, (n) => post('/orders', 'application/json', `{"note":"${n}"}`)],
  [201, (n) => post('/orders', 'application/xml', `<order><note>${n}</note></order>`)],
  [400, (n) => post('/orders', 'application/json', `{"k${n}":1}`)],
  [404, (n) => `${head(`GET /unknown/${n}`)}\r\n`],
  // New keys would be stored for a day, as they should be, so these are replays.
  [201, (n) => post('/once', 'application/json', '{}', `Idempotency-Key: ${KEYS[n % KEYS.length]}\r\n`)],
];

function trafficOf([status, request]: (typeof REQUESTS)[number]): Traffic {
  let sent = 0;
  return { request: () => request(sent++), accepts: (response) => response.startsWith(`HTTP/1.1 ${status}`) };
}

/** Two minutes of mixed requests, with the heap that is left after a full collection. */
export async function soak(server: Server): Promise<string> {
  const traffic = REQUESTS.map(trafficOf);
  const lines: string[][] = [];
  let requests = 0;
  for (let step = 1; step <= STEPS; step++) {
    const endMs = performance.now() + STEP_MS;
    const goOn = () => performance.now() < endMs;
    for (const count of await Promise.all(traffic.map((each) => load(server.port, each, 1, goOn))))
      requests += count;
    const megabytes = (await server.liveHeapBytes()) / 1e6;
    lines.push([String((step * STEP_MS) / 1000), String(requests), megabytes.toFixed(1)]);
  }
  return table(['Seconds', 'Requests', 'Live heap, MB'], lines);
}
