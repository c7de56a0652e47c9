import type { CloudEvent } from '../cloud-event.js';

/** One try at delivering an event. */
export interface DeliveryAttempt {
  /** The event's JSON as it was stored, the same in every attempt. */
  readonly body: string;
  /** Use it as the partition key or message group, where the destination has such a thing. */
  readonly orderKey: string;
  /** Aborted when the relay stops waiting. The attempt has then failed. */
  readonly signal: AbortSignal;
}

/** Where the outbox sends events. It gets one event of an order key at a time, and several keys at once. */
export interface EventDestination {
  /**
   * Resolves once the receiver has acknowledged the event. After a rejection the event is sent again, and not sooner
   * than the error's `retryAfterMs` if it has one.
   */
  deliver(event: CloudEvent, attempt: DeliveryAttempt): Promise<unknown>;
  /** Events for which this returns `false` are left out. Default: all are delivered. */
  readonly accepts?: (event: CloudEvent) => boolean;
  /** Called at shutdown, after the last delivery. */
  close?(): Promise<unknown> | void;
}
