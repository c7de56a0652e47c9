import { Logger } from '@nestjs/common';
import { EventPublisher, type CloudEvent, type DeliveryAttempt, type EventDestination } from 'nestjs-guardia';
import { CreateGuardiaRecords, CreateGuardiaOutbox, Outbox, runInTransaction } from 'nestjs-guardia/typeorm';
import type { OutboxOptions } from 'nestjs-guardia/typeorm';
import { connect, type Instance } from '../../idempotency/support/notes.js';
import type { ScratchDatabase } from '../../support/databases.js';
import { eventually } from '../../support/waiting.js';

export const QUICK = { firstRetryMs: 20, longestRetryMs: 80, pollIntervalMs: 50 };

/** An event of the entity `key`, and so of one order key. Its label is `key:number`. */
export function happened(key: string, number: number | string, entity_type = 'NOTE') {
  return {
    name: 'changed',
    entity: { entity_type, entity_id: key },
    source: `/${key}`,
    data: { label: `${key}:${number}` },
  };
}

export const labels = (key: string, count: number) => Array.from({ length: count }, (_, n) => `${key}:${n}`);

/** A destination that notes what it is sent. `react` may be slow, or throw. */
export class Receiver implements EventDestination {
  readonly attempts: { label: string; event: CloudEvent; attempt: DeliveryAttempt; atMs: number }[] = [];
  /** The labels that were acknowledged, in order. */
  readonly received: string[] = [];

  constructor(public react: (label: string, attempt: DeliveryAttempt) => unknown = () => undefined) {}

  async deliver(event: CloudEvent, attempt: DeliveryAttempt) {
    const label = event.data.label as string;
    this.attempts.push({ label, event, attempt, atMs: performance.now() });
    await this.react(label, attempt);
    this.received.push(label);
  }

  of(key: string) {
    return this.received.filter((label) => label.startsWith(`${key}:`));
  }
}

export const refusing = (prefix: string) => (label: string) => {
  if (label.startsWith(prefix)) throw new Error('refused');
};

export function connectWithOutbox(database: Pick<ScratchDatabase, 'options'>, options: object = {}) {
  return connect(database, { migrations: [CreateGuardiaRecords, CreateGuardiaOutbox], ...options });
}

/** A database for the enclosing `describe`. Each test gets empty tables, and its outboxes are stopped after it. */
export function useOutboxes(create: () => Promise<ScratchDatabase>) {
  const started: Outbox[] = [];
  const world = {
    database: undefined as unknown as ScratchDatabase,
    db: undefined as unknown as Instance,
    logs: [] as string[],
    async start(
      destinations: OutboxOptions['destinations'],
      relay: OutboxOptions['relay'] = QUICK,
      dataSource?: OutboxOptions['dataSource'],
    ) {
      const source: OutboxOptions['dataSource'] = dataSource ?? world.db.dataSource;
      const outbox = new Outbox({ dataSource: source, destinations, relay });
      await outbox.onModuleInit();
      outbox.onApplicationBootstrap();
      started.push(outbox);
      const events = new EventPublisher(outbox);
      return {
        outbox,
        events,
        /** Publishes in one transaction. */
        commit: (...all: string[]) =>
          runInTransaction(source, async () =>
            all.map((label) => events.publish(happened(...(label.split(':') as [string, string])))),
          ),
        drained: () => eventually(async () => expect((await outbox.backlog()).size).toBe(0)),
        stop: () => outbox.beforeApplicationShutdown(),
      };
    },
  };
  beforeAll(async () => {
    world.database = await create();
    world.db = await connectWithOutbox(world.database);
  });
  beforeEach(() => {
    world.logs = [];
    const record = (level: string) => (text: string) => void world.logs.push(`${level}: ${text}`);
    Logger.overrideLogger({ log() {}, warn: record('warn'), error: record('error') });
  });
  afterEach(async () => {
    await Promise.all(
      started
        .splice(0)
        .map((outbox) => outbox.beforeApplicationShutdown().then(() => outbox.onApplicationShutdown())),
    );
    for (const table of ['guardia_outbox', 'guardia_outbox_keys', 'notes']) {
      await world.db.dataSource.query(`DELETE FROM ${table}`);
    }
  });
  afterAll(() => world.db.dataSource.destroy().then(world.database.drop));
  return world;
}
