import { randomBytes } from 'node:crypto';
import { DataSource } from 'typeorm';
import { createDatabase } from '../support/databases.js';
import { check, type Violations } from './check.js';
import { RetryingClient } from './client.js';
import { Instance } from './instance.js';
import { seeded, type Random } from './random.js';
import { Saboteur } from './saboteur.js';
import { Workload, type EntryMix } from './workload.js';

export interface FaultPlan {
  /** Decides the entries, and at which of them each fault strikes. */
  seed: number;
  /** Each has a kill and a cut of all database connections, while its entries are under way. */
  rounds: number;
  entriesPerRound: number;
  sharedTransaction: boolean;
  onRound?(round: number): void;
}

export interface FaultReport {
  keys: number;
  requests: number;
  /** By reason. */
  retries: Record<string, number>;
  kills: number;
  cutConnections: number;
  /** The last output of instances that ended by themselves. */
  crashes: string[];
  violations: Violations;
}

export interface StageSetup {
  seed: number;
  env?: Record<string, string>;
  /** A module that each instance loads first. */
  preload?: string;
  entries: EntryMix;
}

interface Stage {
  database: DataSource;
  databaseUrl: string;
  random: Random;
  instances: Instance[];
  client: RetryingClient;
  saboteur: Saboteur;
  workload: Workload;
}

type Rounds = Omit<FaultPlan, 'sharedTransaction'>;
type Faults = Record<string, () => Promise<unknown>>;

async function playRound(stage: Stage, plan: Rounds, round: number, moreFaults: Faults): Promise<void> {
  const { random, instances, saboteur, workload } = stage;
  const victim = Math.floor(random('victim', round) * 2.4);
  const faults = {
    kill: () => saboteur.kill(victim === 2 ? instances : [instances[victim]!], round % 2 === 1),
    cut: () => saboteur.cutConnectionsOfSample(),
    ...moreFaults,
  };
  const struck: Promise<unknown>[] = [];
  const failures: unknown[] = [];
  await workload
    .post(plan.entriesPerRound, (place) => {
      for (const [name, strike] of Object.entries(faults)) {
        const due = Math.floor((0.25 + 0.5 * random(name, round)) * plan.entriesPerRound);
        if (place === due) struck.push(strike().catch((error) => failures.push(error)));
      }
    })
    .catch((error) => failures.push(error));
  await Promise.all(struck);
  if (failures.length > 0) throw failures[0];
  for (const instance of instances) if (!instance.url) await instance.start();
}

export async function playRounds(stage: Stage, plan: Rounds, moreFaults: Faults = {}): Promise<void> {
  await stage.workload.openLedgers();
  for (let round = 1; round <= plan.rounds; round++) {
    await playRound(stage, plan, round, moreFaults);
    plan.onRound?.(round);
  }
}

/** Runs `work` with two instances of the built sample on a scratch database. */
export async function withStage<T>(
  postgresUrl: string,
  setup: StageSetup,
  work: (stage: Stage) => Promise<T>,
) {
  const scratch = await createDatabase('postgres', postgresUrl);
  const [database, databaseUrl] = [new DataSource(scratch.options), scratch.url!];
  const env = {
    DATABASE_URL: databaseUrl,
    GUARDIA_TOKEN_SECRETS: randomBytes(32).toString('hex'),
    ...setup.env,
  };
  const flags = setup.preload ? ['--import', setup.preload] : [];
  const instances = ['express', 'fastify'].map(
    (HTTP_ADAPTER) => new Instance({ ...env, HTTP_ADAPTER }, flags),
  );
  const client = new RetryingClient(instances);
  try {
    await Promise.all([database.initialize(), ...instances.map((each) => each.start())]);
    const random = seeded(setup.seed);
    const [saboteur, workload] = [new Saboteur(database), new Workload(client, random, setup.entries)];
    return await work({ database, databaseUrl, random, instances, client, saboteur, workload });
  } finally {
    client.close();
    await Promise.all(instances.map((each) => each.stop()));
    if (database.isInitialized) await database.destroy();
    await scratch.drop();
  }
}

/** The sample takes entries, while its instances and their connections are killed. */
export function runFaults(postgresUrl: string, plan: FaultPlan): Promise<FaultReport> {
  const preload = plan.sharedTransaction ? undefined : './test/faults/without-shared-transaction.js';
  return withStage(postgresUrl, { seed: plan.seed, preload, entries: { copies: 3 } }, async (stage) => {
    const { database, instances, client, saboteur, workload } = stage;
    await playRounds(stage, plan);
    await workload.repeatAll();
    const entries = await database.query(
      'SELECT entity_id, ledger_id, amount, status, description FROM entries',
    );
    const ledgers = await database.query('SELECT entity_id, balance FROM ledgers');
    return {
      keys: workload.sent.length,
      requests: client.requests,
      retries: client.retries,
      kills: saboteur.kills,
      cutConnections: saboteur.cutConnections,
      crashes: instances.flatMap((each) => each.crashes),
      violations: check(workload.sent, { entries, ledgers }),
    };
  });
}
