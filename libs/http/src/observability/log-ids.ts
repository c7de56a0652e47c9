import { contextStorage, requestContext, type RequestContext } from '#core';
import { extendLogLines } from '../internals/console-logger.js';

/** All apps of a process share the logger, so the request or event says whether its own app wants the ids. */
function idsToLog(): RequestContext | undefined {
  return contextStorage.getStore()?.logIds === false ? undefined : requestContext();
}

function idsAsText(): string {
  const ids = idsToLog();
  if (!ids) return '';
  const key = ids.idempotencyKey === undefined ? '' : ` idempotency=${ids.idempotencyKey}`;
  return `[trace=${ids.traceId} correlation=${ids.correlationId}${key}] `;
}

export function addIdsToLogLines(): void {
  extendLogLines(idsAsText, idsToLog);
}
