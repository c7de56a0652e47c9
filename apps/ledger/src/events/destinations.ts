import { Logger } from '@nestjs/common';
import { WebhookDestination, type EventDestination } from 'nestjs-guardia';
import type { Settings } from '../settings/settings.js';
import { jetStreamAt } from './jetstream.js';
import { rabbitMqAt } from './rabbitmq.js';

const log: EventDestination = {
  deliver: async ({ type, subject, id }) => new Logger('Events').log(`${type} ${subject} (event ${id})`),
};

/** Where the outbox sends events: to the webhook and the broker, or with neither to the log. */
export function destinationsOf({ webhook, broker }: Settings): Record<string, EventDestination> {
  if (!webhook && !broker) return { log };
  return {
    ...(webhook && { webhook: new WebhookDestination(webhook) }),
    ...(broker && { broker: broker.url.startsWith('nats') ? jetStreamAt(broker) : rabbitMqAt(broker) }),
  };
}
