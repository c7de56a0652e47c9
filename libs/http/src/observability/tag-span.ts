import type { RequestContext } from '#core';

// Where @opentelemetry/api registers itself for other copies of it to find. Reading it there needs no dependency.
const API = Symbol.for('opentelemetry.js.api.1');
const SPAN = Symbol.for('OpenTelemetry Context Key SPAN');

interface Span {
  setAttributes(attributes: Record<string, string>): unknown;
}

interface Registry {
  readonly context?: { active(): { getValue(key: symbol): Span | undefined } };
}

/** Puts the ids on the active OpenTelemetry span, if there is one. */
export function tagSpan({ traceId, correlationId }: RequestContext): void {
  const span = (globalThis as { [API]?: Registry })[API]?.context?.active().getValue(SPAN);
  span?.setAttributes({ 'guardia.trace_id': traceId, 'guardia.correlation_id': correlationId });
}
