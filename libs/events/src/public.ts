export type { CloudEvent, EntityEvent } from './cloud-event.js';
export { createCloudEvent } from './create-cloud-event.js';
export { EventPublisher, type EventClient, type EventPublisherOptions } from './event-publisher.js';
export { outgoingHeaders } from './outgoing-headers.js';
export type { EventOutbox, PublishOptions } from './event-outbox.js';
export type { DeliveryAttempt, EventDestination } from './destinations/event-destination.js';
export {
  JetStreamDestination,
  type JetStreamDestinationOptions,
  type NatsClient,
} from './destinations/jetstream.destination.js';
export {
  RabbitMqDestination,
  type AmqpConnection,
  type RabbitMqDestinationOptions,
} from './destinations/rabbitmq.destination.js';
export { WebhookDestination, type WebhookDestinationOptions } from './destinations/webhook.destination.js';
