// The table "After a crash" of docs/idempotency.md.
import { fork } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { Redis } from 'ioredis';
import { connect } from '../idempotency/support/notes.js';
import { createDatabase } from '../support/databases.js';
import { describeWith } from '../support/servers.js';
import { eventually } from '../support/waiting.js';

const STEPS = ['claimed', 'written', 'recorded'];
const TIMEOUT_MS = 180_000;

async function startApp(settings: object) {
  const child = fork('test/faults/crashing-app.js', [JSON.stringify(settings)], { execArgv: [] });
  const exited = once(child, 'exit');
  const messages: any[] = [];
  child.on('message', (message) => messages.push(message));
  const [{ url }] = await Promise.race([once(child, 'message'), exited]);
  return {
    said: (kind: string) => messages.flatMap((message) => message[kind] ?? []).sort(),
    post: (step: string, key: string) =>
      fetch(`${url}/${step}`, { method: 'POST', headers: { 'Idempotency-Key': key } }),
    kill: () => (child.kill('SIGKILL'), exited),
  };
}

/** Kills an app with one request at each step, and sends each again to a new one. */
async function crashAndRetry(kind: 'postgres' | 'mysql', url: string, mode: object) {
  const database = await createDatabase(kind, url);
  const { dataSource, count } = await connect(database);
  const [key, settings] = [randomUUID(), { ...mode, database: database.options }];
  const apps = await Promise.all([startApp({ ...settings, doomed: true }), startApp(settings)]);
  const [doomed, next] = apps;
  try {
    for (const step of STEPS) doomed.post(step, key).catch(() => undefined);
    await eventually(() => expect(doomed.said('reached')).toEqual([...STEPS].sort()));
    await doomed.kill();
    const outcome: Record<string, string> = {};
    for (const step of STEPS) {
      const { headers } = await eventually(async () => {
        const response = await next.post(step, key);
        expect(response.status).toBe(201);
        return response;
      });
      outcome[step] = `${headers.has('idempotent-replayed') ? 'replay' : 'run'}, rows: ${await count(step)}`;
    }
    // A replay publishes nothing, so an event that had not left by the crash is lost.
    const ranAgain = STEPS.filter((step) => outcome[step]!.startsWith('run')).sort();
    await eventually(() => expect(next.said('published')).toEqual(ranAgain));
    return outcome;
  } finally {
    await Promise.all(apps.map((app) => app.kill()));
    await dataSource.destroy();
    await database.drop();
  }
}

const SHARED = { claimed: 'run, rows: 1', written: 'run, rows: 1', recorded: 'replay, rows: 1' };
const LEASED = { ...SHARED, written: 'run, rows: 2' };
const FORGOTTEN = { ...LEASED, recorded: 'run, rows: 2' };

for (const kind of ['postgres', 'mysql'] as const) {
  describeWith(kind, `kill -9 at each step, with the writes in ${kind}`, (url) => {
    const gives = (name: string, mode: object, expected: object) =>
      it(name, async () => expect(await crashAndRetry(kind, url, mode)).toEqual(expected), TIMEOUT_MS);

    gives('doubles nothing in the shared transaction', { store: 'typeorm', transactional: true }, SHARED);
    gives('doubles a write that has no record yet under a lease', { store: 'typeorm' }, LEASED);
    if (kind === 'mysql') return;

    gives('doubles each write on the memory store', { store: 'memory' }, FORGOTTEN);
    describeWith('redis', 'and the records in Redis', (redisUrl) => {
      const prefix = `guardia-test-${randomUUID()}:`;
      gives('doubles a write that has no record yet', { store: 'redis', redisUrl, prefix }, LEASED);
      afterAll(async () => {
        const redis = new Redis(redisUrl);
        for (const key of await redis.keys(`${prefix}*`)) await redis.del(key);
        await redis.quit();
      });
    });
  });
}
