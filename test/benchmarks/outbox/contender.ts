import { randomUUID } from 'node:crypto';
import { createCloudEvent, type CloudEvent } from 'nestjs-guardia';

export const KEYS = 1000;

/** What waits in the table before a drain. */
export interface Backlog {
  /** Spread evenly over `KEYS` keys, unless each has a key of its own. */
  events: number;
  ownKeys?: boolean;
  /** Written first, under one key whose deliveries all fail. */
  stuck?: number;
}

export interface Running {
  /** Stores one event, and resolves when its commit is confirmed. */
  commit(event: CloudEvent): Promise<unknown>;
  stop(): Promise<unknown>;
}

export interface Contender {
  /** Makes its tables in an empty database, and fills them. */
  prepare(url: string, backlog: Backlog): Promise<void>;
  start(url: string, deliver: (event: CloudEvent) => Promise<void>): Promise<Running>;
}

/** An entry of the sample, about 750 bytes as an event. */
export function sampleEvent(entity_id: string = randomUUID()): CloudEvent {
  const at = new Date();
  const entity = {
    entity_id,
    entity_type: 'ENTRY',
    external_entity_id: null,
    created_at: at,
    updated_at: at,
    discarded_at: null,
    version: 1,
    metadata: {},
    ledger_id: randomUUID(),
    amount: '125000',
    description: 'Invoice 2026-0042',
    reference_date: at,
    status: 'SETTLED',
  };
  return createCloudEvent({ name: 'created', entity, source: `/api/v1/entries/${entity_id}` });
}

export const oneForEachKey = () => Array.from({ length: KEYS }, () => sampleEvent());
