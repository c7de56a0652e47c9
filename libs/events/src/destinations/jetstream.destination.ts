import { SetupError } from '#core';
import type { CloudEvent } from '../cloud-event.js';
import type { DeliveryAttempt, EventDestination } from './event-destination.js';
import { LazyConnection, type BrokerLink } from './lazy-connection.js';
import { nestPacket } from './nest-packet.js';

/** What is used of a NATS connection. */
export interface NatsClient {
  isClosed(): boolean;
  close(): Promise<unknown>;
}

/** Options of `JetStreamDestination`. */
export interface JetStreamDestinationOptions<Connection extends NatsClient> extends Pick<
  EventDestination,
  'accepts'
> {
  /** Such as `() => connect({ servers })`. It is called for the first event, and again when the connection has closed. */
  readonly connect: () => Promise<Connection>;
  /** The function of that name from `@nats-io/jetstream`. */
  readonly jetstream: (connection: Connection) => {
    publish(subject: string, payload: Uint8Array, options: { msgID: string }): Promise<unknown>;
  };
}

interface StreamLink extends BrokerLink {
  publish(event: CloudEvent, body: string): Promise<unknown>;
}

/**
 * Delivers to NATS JetStream, with the event's `type` as the subject and its `id` for deduplication. An event counts as
 * delivered once a stream has stored it.
 */
export class JetStreamDestination<Connection extends NatsClient = NatsClient> implements EventDestination {
  readonly accepts: EventDestination['accepts'];
  private readonly connection: LazyConnection<StreamLink>;

  constructor({ connect, jetstream, accepts }: JetStreamDestinationOptions<Connection>) {
    if (typeof connect !== 'function' || typeof jetstream !== 'function') {
      throw new SetupError(
        'JetStreamDestination',
        'it needs `connect` and `jetstream`.',
        'For example: { connect: () => connect({ servers }), jetstream }.',
      );
    }
    this.accepts = accepts;
    this.connection = new LazyConnection(async () => {
      const connection = await connect();
      const client = jetstream(connection);
      return {
        get isClosed() {
          return connection.isClosed();
        },
        close: () => connection.close(),
        publish: (event, body) => client.publish(event.type, nestPacket(event, body), { msgID: event.id }),
      };
    });
  }

  deliver(event: CloudEvent, { body, signal }: DeliveryAttempt): Promise<void> {
    return this.connection.use(signal, (link) =>
      link.publish(event, body).catch((cause: unknown) => {
        throw new Error(`No JetStream stream confirmed the subject "${event.type}"`, { cause });
      }),
    );
  }

  close(): Promise<void> {
    return this.connection.close();
  }
}
