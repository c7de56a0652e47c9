import { randomBytes } from 'node:crypto';
import { DataSource } from 'typeorm';
import { createDatabase } from '../support/databases.js';
import { check, type Violations } from './check.js';
import { RetryingClient } from './client.js';
import { Instance } from './instance.js';
import { seeded, type Random } from './random.js';
import { Saboteur } from './saboteur.js';
import { Workload } from './workload.js';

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

interface Stage {
  plan: FaultPlan;
  random: Random;
  instances: Instance[];
  saboteur: Saboteur;
  workload: Workload;
}

async function playRound(
  { plan, random, instances, saboteur, workload }: Stage,
  round: number,
): Promise<void> {
  const victim = Math.floor(random('victim', round) * 2.4);
  const faults = {
    kill: () => saboteur.kill(victim === 2 ? instances : [instances[victim]!], round % 2 === 1),
    cut: () => saboteur.cutConnectionsOfSample(),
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

/** Two instances of the built sample take entries on a scratch database, while they and their connections are killed. */
export async function runFaults(postgresUrl: string, plan: FaultPlan): Promise<FaultReport> {
  const scratch = await createDatabase('postgres', postgresUrl);
  const database = new DataSource(scratch.options);
  const env = { DATABASE_URL: scratch.url!, GUARDIA_TOKEN_SECRETS: randomBytes(32).toString('hex') };
  const flags = plan.sharedTransaction ? [] : ['--import', './test/faults/without-shared-transaction.js'];
  const instances = ['express', 'fastify'].map(
    (HTTP_ADAPTER) => new Instance({ ...env, HTTP_ADAPTER }, flags),
  );
  const client = new RetryingClient(instances);
  try {
    await Promise.all([database.initialize(), ...instances.map((each) => each.start())]);
    const random = seeded(plan.seed);
    const [saboteur, workload] = [new Saboteur(database), new Workload(client, random)];
    await workload.openLedgers();
    for (let round = 1; round <= plan.rounds; round++) {
      await playRound({ plan, random, instances, saboteur, workload }, round);
      plan.onRound?.(round);
    }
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
  } finally {
    client.close();
    await Promise.all(instances.map((each) => each.stop()));
    if (database.isInitialized) await database.destroy();
    await scratch.drop();
  }
}
