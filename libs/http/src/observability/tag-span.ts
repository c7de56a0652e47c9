import type { RequestContext } from '#core';
import { activeSpan } from '../internals/open-telemetry.js';

/** Puts the ids on the active OpenTelemetry span, if there is one. */
export function tagSpan({ traceId, correlationId }: RequestContext): void {
  activeSpan()?.setAttributes({ 'guardia.trace_id': traceId, 'guardia.correlation_id': correlationId });
}
