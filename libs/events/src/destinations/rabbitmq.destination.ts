import { SetupError } from '#core';
import type { CloudEvent } from '../cloud-event.js';
import type { DeliveryAttempt, EventDestination } from './event-destination.js';
import { LazyConnection, type BrokerLink } from './lazy-connection.js';
import { nestPacket } from './nest-packet.js';

/** What is used of an `amqplib` connection. */
export interface AmqpConnection {
  createConfirmChannel(): Promise<{
    publish(
      exchange: string,
      routingKey: string,
      content: Buffer,
      options: object,
      confirmed: (error: unknown) => void,
    ): unknown;
    on(event: 'error' | 'close', listener: (error?: unknown) => void): unknown;
    on(event: 'return', listener: (message: { properties: { messageId?: unknown } }) => void): unknown;
  }>;
  on(event: 'error' | 'close', listener: (error?: unknown) => void): unknown;
  close(): Promise<unknown>;
}

/** Options of `RabbitMqDestination`. Name either a queue or an exchange. */
export interface RabbitMqDestinationOptions extends Pick<EventDestination, 'accepts'> {
  /** Such as `() => amqplib.connect(url)`. It is called for the first event, and again when the connection is lost. */
  readonly connect: () => Promise<AmqpConnection>;
  readonly queue?: string;
  /** The routing key is the event's `type`, as with Nest's `wildcards` option. */
  readonly exchange?: string;
}

interface Publication {
  readonly messageId: string;
  wasReturned: boolean;
}

/** A connection and its confirm channel. When either closes, both are given up. */
class RabbitLink implements BrokerLink {
  isClosed = false;
  /** Why it closed. amqplib tells the waiting publications only that it did. */
  private cause: unknown = undefined;
  private readonly unconfirmed = new Set<Publication>();

  private constructor(
    private readonly connection: AmqpConnection,
    private readonly channel: Awaited<ReturnType<AmqpConnection['createConfirmChannel']>>,
  ) {
    for (const source of [connection, channel]) {
      source.on('error', (error: unknown) => (this.cause ??= error));
      source.on('close', () => (this.isClosed = true));
    }
    // The broker returns a message that reached no queue, and then confirms it all the same.
    channel.on('return', ({ properties }) => {
      for (const each of this.unconfirmed) each.wasReturned ||= each.messageId === properties.messageId;
    });
  }

  static async open(connection: AmqpConnection): Promise<RabbitLink> {
    connection.on('error', () => undefined);
    try {
      return new RabbitLink(connection, await connection.createConfirmChannel());
    } catch (error) {
      connection.close().catch(() => undefined);
      throw error;
    }
  }

  async publish(exchange: string, routingKey: string, messageId: string, content: Buffer): Promise<void> {
    const publication = { messageId, wasReturned: false };
    const options = { messageId, persistent: true, mandatory: true, contentType: 'application/json' };
    this.unconfirmed.add(publication);
    const failure = await new Promise((confirmed) => {
      this.channel.publish(exchange, routingKey, content, options, confirmed);
    }).finally(() => this.unconfirmed.delete(publication));
    if (failure) throw this.cause ?? failure;
    if (!publication.wasReturned) return;
    throw new Error(
      exchange
        ? `RabbitMQ has no queue that is bound to the exchange "${exchange}" for "${routingKey}".`
        : `RabbitMQ has no queue "${routingKey}".`,
    );
  }

  close(): Promise<unknown> {
    return this.connection.close();
  }
}

/** Delivers to RabbitMQ. An event counts as delivered once a queue has it and the broker has confirmed that. */
export class RabbitMqDestination implements EventDestination {
  readonly accepts: EventDestination['accepts'];
  private readonly connection: LazyConnection<RabbitLink>;

  constructor(private readonly options: RabbitMqDestinationOptions) {
    const { connect, queue, exchange } = options;
    if (typeof connect !== 'function' || !queue === !exchange) {
      throw new SetupError(
        'RabbitMqDestination',
        'it needs `connect`, and either `queue` or `exchange`.',
        "For example: { connect: () => amqplib.connect(url), queue: 'events' }.",
      );
    }
    this.accepts = options.accepts;
    this.connection = new LazyConnection(async () => RabbitLink.open(await connect()));
  }

  deliver(event: CloudEvent, { body, signal }: DeliveryAttempt): Promise<void> {
    const { exchange, queue } = this.options;
    return this.connection.use(signal, (link) =>
      link.publish(exchange || '', queue || event.type, event.id, nestPacket(event, body)),
    );
  }

  close(): Promise<void> {
    return this.connection.close();
  }
}
