import { v5 } from 'uuid';
import { contextStorage, type RequestContext } from '#core';

// Receivers keep derived keys, so this namespace and the recipe below never change.
const NAMESPACE = 'a1f0c5de-6b0e-4f6a-9d57-3c2e8b7a41d9';

function keyOf(context: RequestContext & { readonly recordKey?: string }, call?: string): string | undefined {
  const { idempotencyKey, recordKey = idempotencyKey } = context;
  if (call === undefined || recordKey === undefined) return idempotencyKey;
  return v5(JSON.stringify([recordKey, call]), NAMESPACE);
}

/**
 * The current trace id, correlation id and idempotency key as headers for an outgoing call; none outside a request.
 *
 * @param call Names this call among those of its request. The key is then a UUID of that call alone, the same on each
 * retry of the request. Without a name the request's own key goes out, and a receiver that is itself idempotent
 * takes a second call for a repeat of the first.
 *
 * @example
 * await fetch(url, { method: 'POST', headers: outgoingHeaders('debit'), body });
 */
export function outgoingHeaders(call?: string): Record<string, string> {
  const context = contextStorage.getStore();
  if (!context) return {};
  return traceHeaders(context.traceId, context.correlationId, keyOf(context, call));
}

export function traceHeaders(traceId: string, correlationId: string, key?: string): Record<string, string> {
  return {
    'X-Grd-Trace-Id': traceId,
    'X-Grd-Correlation-Id': correlationId,
    ...(key !== undefined && { 'Idempotency-Key': key }),
  };
}
