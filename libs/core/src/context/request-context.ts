import { AsyncLocalStorage } from 'node:async_hooks';
import { processWide } from '../process-wide.js';

/** The ids of the request or event being handled. */
export interface RequestContext {
  readonly traceId: string;
  readonly correlationId: string;
  /** Present on an `@Idempotent()` route or event handler. */
  readonly idempotencyKey?: string;
}

/** What the libraries keep beside the ids. */
export interface AmbientContext extends RequestContext {
  /** Names an idempotent request or event among those of all callers. The keys of outgoing calls derive from it. */
  recordKey?: string;
  /** The option `logIds` of the app that handles the request or event. */
  readonly logIds?: boolean;
}

export const contextStorage = processWide('context', () => new AsyncLocalStorage<AmbientContext>());

/** The ids of the current request or event, from anywhere in its call tree; `undefined` outside one. */
export function requestContext(): RequestContext | undefined {
  const current = contextStorage.getStore();
  if (!current) return undefined;
  const { traceId, correlationId, idempotencyKey } = current;
  return idempotencyKey === undefined
    ? { traceId, correlationId }
    : { traceId, correlationId, idempotencyKey };
}
