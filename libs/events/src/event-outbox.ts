import type { CloudEvent } from './cloud-event.js';

/** The second argument of `EventPublisher.publish`. */
export interface PublishOptions {
  /** With an outbox, the events of one key arrive in order. Default: the event's `subject`. */
  readonly orderKey?: string;
  /** With an outbox: the `EntityManager` of a transaction that you opened with TypeORM itself. */
  readonly manager?: object;
}

/** What the publisher uses of an outbox. */
export interface EventOutbox {
  /** Makes the event part of the caller's transaction, or throws. */
  add(event: CloudEvent, options: PublishOptions): void;
}
