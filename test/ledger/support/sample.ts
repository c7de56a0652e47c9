import { randomUUID } from 'node:crypto';
import pg from 'pg';
import { createApp } from '../../../apps/ledger/src/server/create-app.js';
import { shutDown } from '../../../apps/ledger/src/server/shut-down.js';
import { readSettings } from '../../../apps/ledger/src/settings/settings.js';
import { ADAPTERS, type Adapter } from '../../support/app.js';
import { createDatabase } from '../../support/databases.js';
import { describeWith } from '../../support/servers.js';
import { Client, JWT_SECRET, TOKEN_SECRET } from './client.js';

type Env = Record<string, string | undefined>;
export type Instance = Awaited<ReturnType<typeof startInstance>>;

/** The sample in this process, on a free port. `warnings` has its warnings and errors. */
export async function startInstance(env: Env) {
  const warnings: string[] = [];
  const record = (message: unknown) => void warnings.push(String(message));
  const settings = readSettings({ JWT_SECRET, GUARDIA_TOKEN_SECRETS: TOKEN_SECRET, ...env });
  const app = await createApp(settings, { logger: { log: () => undefined, warn: record, error: record } });
  await app.listen(0, '127.0.0.1');
  const url = await app.getUrl();
  let stopping: Promise<void> | undefined;
  return { app, url, warnings, client: await Client.of(url), stop: () => (stopping ??= shutDown(app)) };
}

export async function sql(url: string, text: string, values?: unknown[]) {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(text, values).finally(() => client.end())).rows;
}

export interface Sample extends Instance {
  databaseUrl: string;
  /** Two callers of a tenant that is new in each test, and one of another tenant. */
  ana: Client;
  bruno: Client;
  stranger: Client;
  /** One more instance on the same database. It is stopped with the suite. */
  another(env?: Env): Promise<Instance>;
}

/** One sample on a database of its own, for the enclosing `describe`. It is filled in before the first test. */
export function useSample(adminUrl: string, env: Env = {}): Sample {
  const sample = {} as Sample;
  const cleanUps: (() => Promise<void>)[] = [];
  beforeAll(async () => {
    const database = await createDatabase('postgres', adminUrl);
    cleanUps.push(database.drop);
    sample.databaseUrl = database.url!;
    sample.another = async (changes) => {
      const instance = await startInstance({ DATABASE_URL: database.url, ...env, ...changes });
      cleanUps.unshift(instance.stop);
      return instance;
    };
    Object.assign(sample, await sample.another());
  });
  beforeEach(() => {
    const tenant = randomUUID();
    sample.ana = sample.client.as({ sub: 'ana', tenant });
    sample.bruno = sample.client.as({ sub: 'bruno', tenant });
    sample.stranger = sample.client.as({ sub: 'ana', tenant: randomUUID() });
  });
  afterAll(async () => {
    for (const cleanUp of cleanUps) await cleanUp();
  });
  return sample;
}

/** Runs a suite on each adapter, against real PostgreSQL. */
export function describeSample(
  title: string,
  suite: (sample: Sample, adapter: Adapter) => void,
  env: Env = {},
) {
  for (const adapter of ADAPTERS) {
    describeWith('postgres', `${title} on ${adapter}`, (url) => {
      suite(useSample(url, { HTTP_ADAPTER: adapter, ...env }), adapter);
    });
  }
}
