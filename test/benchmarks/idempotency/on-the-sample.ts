import { randomInt, randomUUID } from 'node:crypto';
import { DataSource } from 'typeorm';
import { createDatabase } from '../../support/databases.js';
import { interleave, type Row } from '../support/compare.js';
import { startServer } from '../support/server-process.js';
import { numberedKey, posts, seededKeySql } from './posts.js';

const CONNECTIONS = 16;
const body = JSON.stringify({ amount: '125000', description: 'Invoice 2026-0042' });

type CleanUp = (() => Promise<unknown>)[];

async function post(port: number, path: string, json: string) {
  const headers = { 'Content-Type': 'application/json', 'Idempotency-Key': randomUUID() };
  const response = await fetch(`http://127.0.0.1:${port}${path}`, { method: 'POST', headers, body: json });
  if (response.status !== 201) throw new Error(await response.text());
  return ((await response.json()) as any).data;
}

/** Copies the newest record under numbered keys. Were their recipe wrong, the load would see no replays and fail. */
async function seedRecords(url: string, ledgerId: string, count: number) {
  const scope = [
    JSON.stringify(['demo', 'demo']),
    'POST',
    '/api/v1/ledgers/:/entries',
    [['0', ledgerId]],
    '',
  ];
  const dataSource = await new DataSource({ type: 'postgres', url }).initialize();
  try {
    await dataSource.query(
      `INSERT INTO guardia_records
       SELECT 'request:' || encode(sha256(convert_to($1 || ${seededKeySql} || '"]', 'UTF8')), 'hex'),
         revision, content, expires_at_ms - $2 + n
       FROM (SELECT * FROM guardia_records ORDER BY expires_at_ms DESC LIMIT 1) newest,
         generate_series(0, $2::int - 1) n`,
      [JSON.stringify(scope).slice(0, -2), count],
    );
    await dataSource.query('VACUUM ANALYZE guardia_records');
  } finally {
    await dataSource.destroy();
  }
}

/** The sample on a database of its own, with a ledger for each connection so that no row is contended. */
async function sampleWith(adminUrl: string, records: number, cleanUp: CleanUp) {
  const database = await createDatabase('postgres', adminUrl);
  cleanUp.unshift(database.drop);
  const server = await startServer(new URL('./ledger-server.js', import.meta.url), [database.url!]);
  cleanUp.unshift(server.stop);
  const ledgers: string[] = [];
  for (let n = 0; n < CONNECTIONS; n++) {
    ledgers.push(
      (await post(server.port, '/api/v1/ledgers', JSON.stringify({ name: `Ledger ${n}` }))).entity_id,
    );
  }
  const pathTo = (route: string) => (connection: number) => `/api/v1/ledgers/${ledgers[connection]}/${route}`;
  await post(server.port, pathTo('entries')(0), body);
  await seedRecords(database.url!, ledgers[0]!, records);
  const stored = { path: () => pathTo('entries')(0), key: () => numberedKey(randomInt(records)) };
  return {
    plain: {
      server,
      traffic: posts({ path: pathTo('plain-entries'), body, key: randomUUID, replays: false }),
    },
    first: { server, traffic: posts({ path: pathTo('entries'), body, key: randomUUID, replays: false }) },
    replay: { server, traffic: posts({ ...stored, body, replays: true }) },
  };
}

async function withCleanUp(work: (cleanUp: CleanUp) => Promise<Row[]>) {
  const cleanUp: CleanUp = [];
  try {
    return await work(cleanUp);
  } finally {
    for (const step of cleanUp) await step();
  }
}

export const againstNoIdempotency = (adminUrl: string) =>
  withCleanUp(async (cleanUp) => {
    const { plain, first, replay } = await interleave(
      await sampleWith(adminUrl, 100_000, cleanUp),
      CONNECTIONS,
    );
    const against = 'Shared transaction: against no idempotency';
    return [
      { measure: `${against}, first requests`, ours: first, other: plain, target: 0.7 },
      { measure: `${against}, replays`, ours: replay, other: plain, target: 0.7 },
    ];
  });

export const againstFewerRecords = (adminUrl: string) =>
  withCleanUp(async (cleanUp) => {
    const few = await sampleWith(adminUrl, 100_000, cleanUp);
    const many = await sampleWith(adminUrl, 1_000_000, cleanUp);
    const firsts = await interleave({ ours: many.first, other: few.first }, CONNECTIONS);
    const replays = await interleave({ ours: many.replay, other: few.replay }, CONNECTIONS);
    const against = '1,000,000 records: against 100,000';
    return [
      { measure: `${against}, first requests`, ...firsts, target: 0.9 },
      { measure: `${against}, replays`, ...replays, target: 0.9 },
    ];
  });
