import type { DataSource } from 'typeorm';
import { isRecord, SetupError } from '#core';
import type { EventDestination, RelayOptions } from '#events';
import { LONGEST_NAME } from './outbox-schema.js';

const NAME = new RegExp(`^[\\w.-]{1,${LONGEST_NAME}}$`);

/** Options of `OutboxModule`. */
export interface OutboxOptions {
  /** The database of the writes that the events belong to. */
  readonly dataSource: DataSource;
  /** Each event goes to each of them. A name is stored with its events, so keep it until they are delivered. */
  readonly destinations: Readonly<Record<string, EventDestination>>;
  /** With `false` this process only stores events, and another one with the same destinations delivers them. */
  readonly relay?: RelayOptions | boolean;
}

export function checkOutboxOptions(options: OutboxOptions): OutboxOptions {
  if (typeof options?.dataSource?.createQueryRunner !== 'function') {
    throw new SetupError('Outbox', 'it has no `dataSource`.', "Inject TypeORM's DataSource, and pass it on.");
  }
  const { destinations, relay = true } = options;
  if (typeof relay !== 'boolean' && !isRecord(relay)) {
    throw new SetupError(
      'Outbox',
      `\`relay\` is ${JSON.stringify(relay)}.`,
      'Use false, or an object of options.',
    );
  }
  if (!isRecord(destinations) || Object.keys(destinations).length === 0) {
    throw new SetupError(
      'Outbox',
      'it has no `destinations`, so its events would be lost.',
      'Name one or more, such as { webhook: new WebhookDestination({ url, secrets }) }.',
    );
  }
  for (const [name, destination] of Object.entries(destinations)) {
    const named = `the destination ${JSON.stringify(name)}`;
    if (!NAME.test(name)) {
      // It is not quoted, since it may be a URL with a password.
      const fix = `Use up to ${LONGEST_NAME} letters, digits, dots, _ and -.`;
      throw new SetupError('Outbox', 'the name of a destination is not valid.', fix);
    }
    if (typeof destination?.deliver !== 'function') {
      throw new SetupError(
        'Outbox',
        `${named} has no deliver() method.`,
        'Use a WebhookDestination, a RabbitMqDestination, a JetStreamDestination or an EventDestination of your own.',
      );
    }
    if (destination.accepts !== undefined && typeof destination.accepts !== 'function') {
      throw new SetupError('Outbox', `\`accepts\` of ${named} is not a function.`, 'Use (event) => boolean.');
    }
  }
  return options;
}
