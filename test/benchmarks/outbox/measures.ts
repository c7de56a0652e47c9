import { fork } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { createDatabase } from '../../support/databases.js';
import { posts } from '../idempotency/posts.js';
import { interleave, median } from '../support/compare.js';
import { startServer } from '../support/server-process.js';
import { sampleEvent, type Backlog } from './contender.js';
import { guardia } from './guardia.js';
import { graphileWorker, largeBatches, smallBatches } from './peers.js';

const CONTENDERS = { guardia, graphileWorker, smallBatches, largeBatches };
const LATENCY = { warmUp: 100, samples: 101, idleMs: 120 };
const POSTS = { connections: 16, sampleMs: 600 };

type Name = keyof typeof CONTENDERS;

export interface Drain {
  perSecond: number;
  peakBytes: number;
}

const scratchAt = (adminUrl: string) =>
  createDatabase(adminUrl.startsWith('mysql') ? 'mysql' : 'postgres', adminUrl);

/** From the first delivery to the last, or to the end of `limitMs`. */
export async function drain(
  adminUrl: string,
  name: Name,
  backlog: Backlog,
  limitMs = 120_000,
): Promise<Drain> {
  const database = await scratchAt(adminUrl);
  try {
    await CONTENDERS[name].prepare(database.url!, backlog);
    const child = fork(new URL('./drain.js', import.meta.url), [
      name,
      database.url!,
      `${backlog.events}`,
      `${limitMs}`,
    ]);
    let result: Drain | undefined;
    child.once('message', (message: Drain) => (result = message));
    await once(child, 'close');
    if (!result) throw new Error(`${name} ended without a result.`);
    return result;
  } finally {
    await database.drop();
  }
}

/** Median milliseconds from a confirmed commit to its delivery in the same process. The contenders take turns. */
export async function idleLatencies(adminUrl: string, names: Name[]): Promise<number[]> {
  const cleanUp: (() => Promise<unknown>)[] = [];
  let onDelivery!: (atMs: number) => void;
  try {
    const contenders = [];
    for (const name of names) {
      const database = await scratchAt(adminUrl);
      cleanUp.unshift(database.drop);
      await CONTENDERS[name].prepare(database.url!, { events: 0 });
      const running = await CONTENDERS[name].start(database.url!, async () => onDelivery(performance.now()));
      cleanUp.unshift(running.stop);
      contenders.push({ running, samples: [] as number[] });
    }
    for (let round = -LATENCY.warmUp; round < LATENCY.samples; round++) {
      for (const { running, samples } of contenders) {
        await sleep(round < 0 ? 5 : LATENCY.idleMs);
        const delivered = new Promise<number>((resolve) => (onDelivery = resolve));
        await running.commit(sampleEvent());
        const committedAtMs = performance.now();
        const deliveredAtMs = await delivered;
        if (round >= 0) samples.push(deliveredAtMs - committedAtMs);
      }
    }
    return contenders.map(({ samples }) => median(samples));
  } finally {
    for (const step of cleanUp) await step();
  }
}

/** The sample's POST of an entry, with a ledger for each connection. Its relay runs in the same process. */
export async function postRates(adminUrl: string) {
  const cleanUp: (() => Promise<unknown>)[] = [];
  async function sample(mode: string) {
    const database = await scratchAt(adminUrl);
    cleanUp.unshift(database.drop);
    const server = await startServer(new URL('./ledger-server.js', import.meta.url), [database.url!, mode]);
    cleanUp.unshift(server.stop);
    for (let index = 0; index < POSTS.connections; index++) {
      await fetch(`http://127.0.0.1:${server.port}/api/v1/ledgers`, {
        method: 'POST',
        headers: { 'Content-Type': 'application/json', 'Idempotency-Key': randomUUID() },
        body: JSON.stringify({ name: `Ledger ${index}`, external_entity_id: `${index}` }),
      }).then((response) => response.text());
    }
    const body = JSON.stringify({ amount: '125000', description: 'Invoice 2026-0042' });
    const path = (connection: number) => `/api/v1/ledgers/${connection}/entries`;
    return { server, traffic: posts({ path, body, key: randomUUID, replays: false }) };
  }
  try {
    const cases = { withEvent: await sample('events'), without: await sample('no events') };
    // Long samples, so that little of the relay's work falls into the other's turn.
    return await interleave(cases, POSTS.connections, POSTS.sampleMs);
  } finally {
    for (const step of cleanUp) await step();
  }
}
