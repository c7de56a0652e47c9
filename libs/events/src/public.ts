export type { CloudEvent, EntityEvent } from './cloud-event.js';
export { createCloudEvent } from './create-cloud-event.js';
export { EventPublisher, type EventClient, type EventPublisherOptions } from './event-publisher.js';
export { outgoingHeaders } from './outgoing-headers.js';
