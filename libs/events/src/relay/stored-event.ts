import { createHash } from 'node:crypto';
import { isRecord } from '#core';
import type { CloudEvent } from '../cloud-event.js';

/** Format 1: `body` is the CloudEvent's JSON, and `keyHash` is `hashOrderKey(orderKey)`. */
export const OUTBOX_FORMAT = 1;

/** An event as the outbox keeps it for one destination. */
export interface StoredEvent {
  /** Rises in the order in which events were written. */
  readonly sequence: number;
  readonly keyHash: number;
  readonly format: number;
  readonly orderKey: string;
  readonly body: string;
}

/** 52 bits, which every driver reads exactly. Two keys with one hash only take turns, as if they were one key. */
export function hashOrderKey(orderKey: string): number {
  return parseInt(createHash('sha256').update(orderKey).digest('hex').slice(0, 13), 16);
}

/** The event, or why it cannot be read. */
export function readEvent({ format, body }: Pick<StoredEvent, 'format' | 'body'>): CloudEvent | string {
  if (format !== OUTBOX_FORMAT) return `The row has format ${format}, which this version cannot read.`;
  let event: unknown;
  try {
    event = JSON.parse(body);
  } catch {
    return 'The row does not hold JSON.';
  }
  const isEvent = isRecord(event) && typeof event.id === 'string' && typeof event.type === 'string';
  return isEvent ? (event as CloudEvent) : 'The row does not hold a CloudEvent.';
}
