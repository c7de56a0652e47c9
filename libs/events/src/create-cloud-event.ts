import { canonicalUuid, newUuidV7, requestContext } from '#core';
import type { CloudEvent, EntityEvent } from './cloud-event.js';
import { eventData } from './event-data.js';

const MAX_EVENT_BYTES = 64 * 1024;

// The type becomes a NATS subject or an AMQP routing key, where white space and wildcards have a meaning.
const WORDS = /^[\w-]+(?:\.[\w-]+)*$/;

// What RFC 3986 does not allow in a URI, and a % that starts no escape.
const NOT_IN_A_URI = /[^\w\-.~:/?#[\]@!$&'()*+,;=%]+|%(?![\da-f]{2})/gi;

function text(what: string, value: unknown): string {
  if (typeof value === 'string' && value !== '') return value;
  throw new TypeError(
    `An event needs ${what} as text, and got ${value === '' ? 'an empty one' : typeof value}.`,
  );
}

function words(what: string, value: string): string {
  if (WORDS.test(text(what, value))) return value;
  throw new TypeError(
    `An event has ${what} ${JSON.stringify(value)}. Use letters, digits, _ and -, with dots between words.`,
  );
}

/**
 * Builds an event with the ids of the current request, for an outbox or a transport of your own.
 * Throws a `RangeError` for one of 64 KB or more.
 */
export function createCloudEvent({ name, entity, source, data = entity }: EntityEvent): CloudEvent {
  const id = newUuidV7();
  const entityType = words('the entity_type', entity.entity_type).toLowerCase();
  const { traceId = newUuidV7(), correlationId = newUuidV7(), idempotencyKey = id } = requestContext() ?? {};
  const event: CloudEvent = {
    specversion: '1.0',
    id,
    source: text('the source', source).toWellFormed().replace(NOT_IN_A_URI, encodeURIComponent),
    type: `event.guardia.${entityType}.${words('the name', name)}`,
    subject: `${entityType}/${text('the entity_id', entity.entity_id)}`,
    time: new Date().toISOString(),
    datacontenttype: 'application/json',
    idempotencykey: canonicalUuid(idempotencyKey) ?? idempotencyKey,
    traceid: traceId,
    correlationid: canonicalUuid(correlationId) ?? correlationId,
    data: eventData(data),
  };
  const bytes = Buffer.byteLength(JSON.stringify(event));
  if (bytes < MAX_EVENT_BYTES) return event;
  throw new RangeError(
    `The event ${event.type} of ${event.subject} has ${bytes} bytes, and must stay under ${MAX_EVENT_BYTES}. Make its \`data\` smaller.`,
  );
}
