import { Logger, type BeforeApplicationShutdown, type OnApplicationBootstrap } from '@nestjs/common';
import type { OnApplicationShutdown, OnModuleInit } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { isStorableText } from '#core';
import { hashOrderKey, Relay, relaySettings } from '#events';
import type { CloudEvent, EventOutbox, PublishOptions, RelaySettings } from '#events';
import { writeAtCommit } from '../transactions/write-at-commit.js';
import { destinationsWithEvents, readBacklog, type Backlog } from './backlog.js';
import { DeadLetters } from './dead-letters.js';
import { EventWriter, type PendingEvent } from './event-writer.js';
import { OutboxDatabase } from './outbox-database.js';
import { checkOutboxOptions, type OutboxOptions } from './outbox-options.js';
import { SqlRelayQueue } from './sql-relay-queue.js';

const LONGEST_ORDER_KEY = 65_536;

function pendingEvent(event: CloudEvent, orderKey: string): PendingEvent {
  if (
    typeof orderKey !== 'string' ||
    !orderKey ||
    orderKey.length > LONGEST_ORDER_KEY ||
    !isStorableText(orderKey)
  ) {
    throw new TypeError(
      `The event ${event.type} needs an order key of 1 to ${LONGEST_ORDER_KEY} characters of well-formed text, with no NUL.`,
    );
  }
  return { orderKey, keyHash: hashOrderKey(orderKey), body: JSON.stringify(event) };
}

/** Stores events in the transactions that cause them, and delivers them after the commit. `OutboxModule` provides it. */
export class Outbox
  implements
    EventOutbox,
    OnModuleInit,
    OnApplicationBootstrap,
    BeforeApplicationShutdown,
    OnApplicationShutdown
{
  readonly deadLetters: DeadLetters;
  private readonly database: OutboxDatabase;
  private readonly writer: EventWriter;
  private readonly names: readonly string[];
  private readonly settings: RelaySettings | undefined;
  private relays: Relay[] = [];

  constructor(private readonly options: OutboxOptions) {
    const { dataSource, destinations, relay = true } = checkOutboxOptions(options);
    this.settings = relay ? relaySettings(relay === true ? {} : relay) : undefined;
    this.names = Object.keys(destinations);
    this.database = new OutboxDatabase(dataSource);
    this.writer = new EventWriter(this.database, this.names, (events) =>
      this.wakeRelays(events.map(({ keyHash }) => keyHash)),
    );
    this.deadLetters = new DeadLetters(this.database, () => this.wakeRelays());
  }

  /** What `EventPublisher.publish` calls. Call it yourself only for an event that you have built in another way. */
  add(event: CloudEvent, { orderKey = event.subject, manager }: PublishOptions = {}): void {
    const { dataSource } = this.options;
    const pending = pendingEvent(event, orderKey);
    const source = manager === undefined ? dataSource.manager : (manager as EntityManager);
    if (source?.connection !== dataSource || typeof source.transaction !== 'function') {
      throw new TypeError("The `manager` of publish() must be an EntityManager of the outbox's data source.");
    }
    if (writeAtCommit(source, this.writer, pending)) return;
    throw new Error(
      `The event ${event.type} was published outside a transaction on the outbox's data source, so it could not commit together with its write. ` +
        'Publish it under @Idempotent({ transactional: true }), inside runInTransaction(), or with the `manager` of your own transaction.',
    );
  }

  /** How much is waiting, for health checks and metrics. It counts rows, so it takes longer as the backlog grows. */
  backlog(): Promise<Backlog> {
    return readBacklog(this.database, this.names);
  }

  async onModuleInit(): Promise<void> {
    await this.database.start();
    for await (const name of destinationsWithEvents(this.database)) {
      if (this.names.includes(name)) continue;
      new Logger('Guardia').warn(
        `The outbox has events for the destination ${JSON.stringify(name)}, which this process does not have. They wait until a relay with that name runs.`,
      );
    }
  }

  onApplicationBootstrap(): void {
    const { settings, database } = this;
    if (!settings || this.relays.length > 0) return;
    this.relays = Object.entries(this.options.destinations).map(
      ([name, destination]) =>
        new Relay(name, destination, new SqlRelayQueue(database, name, settings.leaseMs), settings),
    );
  }

  /** The last hook at which the data source is sure to be open. Later events wait in the table for the next relay. */
  async beforeApplicationShutdown(): Promise<void> {
    await Promise.all(this.relays.splice(0).map((relay) => relay.stop()));
  }

  onApplicationShutdown(): Promise<void> {
    return this.database.close();
  }

  private wakeRelays(keyHashes?: readonly number[]): void {
    for (const relay of this.relays) relay.wake(keyHashes);
  }
}
