import { canonicalUuid, isRecord, newUuidV7, type RequestContext } from '#core';

/** What a consumer needs of a CloudEvent. */
export interface ReceivedEvent {
  readonly source: string;
  readonly id: string;
  readonly context: RequestContext;
}

// These go into log lines and outgoing headers, so a publisher's text counts only if it is a UUID.
function uuidOf(value: unknown): string | undefined {
  return typeof value === 'string' ? canonicalUuid(value) : undefined;
}

export function receivedEvent(data: unknown): ReceivedEvent | undefined {
  if (!isRecord(data)) return undefined;
  const { source, id } = data;
  if (typeof source !== 'string' || typeof id !== 'string' || !source || !id) return undefined;
  const context = {
    traceId: uuidOf(data.traceid) ?? newUuidV7(),
    correlationId: uuidOf(data.correlationid) ?? newUuidV7(),
    idempotencyKey: uuidOf(data.idempotencykey),
  };
  return { source, id, context };
}
