import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import amqp from 'amqplib';
import type { DataSource } from 'typeorm';
import { startRelay } from '../../support/relay.js';
import { seeded } from '../random.js';
import { playRounds, withStage, type FaultPlan } from '../run-faults.js';
import { checkArrivals, wrongSums, type EventViolations, type Ledgers } from './check.js';
import { startConsumer, startFlakyWebhook } from './receivers.js';

const BROKER_OUTAGE_MS = 400;
const QUIET_MS = 3000;
const PATIENCE_MS = 240_000;

export interface EventFaultPlan extends Omit<FaultPlan, 'sharedTransaction'> {
  outbox: boolean;
}

export interface EventFaultReport {
  entries: number;
  refusals: number;
  kills: number;
  cutConnections: number;
  webhookFailures: number;
  /** Arrivals beyond one for each event, at both receivers. */
  repeats: number;
  /** Rows that were still in the outbox at the end. */
  undelivered: number;
  crashes: string[];
  webhook: EventViolations;
  broker: EventViolations;
  wrongSums: string[];
}

/** Waits until the outbox is empty and the receivers have nothing more to do. Returns what is left in the outbox. */
async function settle(database: DataSource, arrivalCount: () => number): Promise<number> {
  for (let before = '', deadlineMs = Date.now() + PATIENCE_MS; ; await sleep(QUIET_MS)) {
    const [{ waiting, records }] = await database.query(
      'SELECT (SELECT count(*) FROM guardia_outbox)::int AS waiting, (SELECT count(*) FROM guardia_records) AS records',
    );
    const now = [waiting, records, arrivalCount()].join();
    if ((waiting === 0 && now === before) || Date.now() > deadlineMs) return waiting;
    before = now;
  }
}

async function readLedgers(database: DataSource): Promise<Ledgers> {
  return {
    entries: await database.query('SELECT entity_id, ledger_id, status, position FROM entries'),
    ledgers: await database.query(
      'SELECT entity_id, balance, total AS consumed_sum FROM ledgers LEFT JOIN sums ON ledger_id = entity_id',
    ),
  };
}

/**
 * Two instances of the built sample deliver to a flaky webhook and to RabbitMQ. In each round they are killed, their
 * database connections are cut, and the broker is unreachable for a moment.
 */
export async function runEventFaults(
  urls: { postgres: string; rabbitmq: string },
  plan: EventFaultPlan,
): Promise<EventFaultReport> {
  const queue = `guardia-test-${randomUUID()}`;
  const [webhook, network] = [await startFlakyWebhook(seeded(plan.seed)), await startRelay(urls.rabbitmq)];
  const setup = {
    seed: plan.seed,
    env: {
      WEBHOOK_URL: webhook.url,
      WEBHOOK_SECRETS: webhook.secret,
      BROKER_URL: network.url,
      BROKER_QUEUE: queue,
    },
    preload: plan.outbox ? undefined : './test/faults/events/without-outbox.js',
    entries: { copies: 1, refusedEvery: 21 },
  };
  const brokerOutage = async () => (
    network.setUp(false),
    sleep(BROKER_OUTAGE_MS).then(() => network.setUp(true))
  );
  try {
    return await withStage(urls.postgres, setup, async (stage) => {
      const { database, workload, saboteur } = stage;
      // An entry is inserted while its ledger is locked, so this is the order of the changes to the balance.
      await database.query('ALTER TABLE entries ADD COLUMN position serial');
      const consumer = await startConsumer(stage.databaseUrl, urls.rabbitmq, queue);
      try {
        await playRounds(stage, plan, { brokerOutage });
        const all = () => [webhook.arrivals, consumer.arrivals];
        const undelivered = await settle(database, () => all().flat().length);
        const ledgers = await readLedgers(database);
        return {
          entries: ledgers.entries.length,
          refusals: workload.sent.filter(({ answers }) => answers[0]!.status === 402).length,
          kills: saboteur.kills,
          cutConnections: saboteur.cutConnections,
          webhookFailures: webhook.failures,
          repeats: all().reduce((sum, each) => sum + each.length - new Set(each.map(({ id }) => id)).size, 0),
          undelivered,
          crashes: stage.instances.flatMap((each) => each.crashes),
          webhook: checkArrivals(webhook.arrivals, ledgers),
          broker: checkArrivals(consumer.arrivals, ledgers),
          wrongSums: wrongSums(ledgers),
        };
      } finally {
        await consumer.close();
      }
    });
  } finally {
    webhook.close();
    await network.close();
    const connection = await amqp.connect(urls.rabbitmq);
    await (await connection.createChannel()).deleteQueue(queue).finally(() => connection.close());
  }
}

/** Each broken promise, with some of its culprits. */
export function eventFailures(report: EventFaultReport): string[] {
  const { webhook, broker, wrongSums, crashes, undelivered } = report;
  const lists = [
    ...Object.entries(webhook).map(([name, culprits]) => [`webhook ${name}`, culprits]),
    ...Object.entries(broker).map(([name, culprits]) => [`broker ${name}`, culprits]),
    ...Object.entries({ wrongSums, crashes, undelivered: undelivered > 0 ? [undelivered] : [] }),
  ] as [string, unknown[]][];
  return lists
    .filter(([, culprits]) => culprits.length > 0)
    .map(([name, culprits]) => `${name}: ${culprits.slice(0, 3).join('\n')}`);
}
