import { canonicalUuid, isUuidV7, newUuidV7 } from '#core';
import type { DebugGate } from '../debug/debug-gate.js';
import { tagSpan } from '../observability/tag-span.js';
import type { RouteFeature } from '../routes/route-feature.js';
import { addEarlyFaults, checkHeaderLimits, checkPath } from './early-faults.js';
import { attachExchange } from './exchange-of.js';
import type { Exchange } from './exchange.js';

/** The first thing that happens to every request. It never refuses one, so CORS headers still reach an error. */
export class ExchangeOpener {
  constructor(
    private readonly trustTraceId: boolean,
    private readonly debug: DebugGate,
    private readonly features: readonly RouteFeature[],
  ) {}

  open(exchange: Exchange): void {
    attachExchange(exchange);
    this.assignIds(exchange);
    tagSpan(exchange);
    checkPath(exchange);
    checkHeaderLimits(exchange);
    addEarlyFaults(exchange, this.debug.readHeader(exchange));
    for (const feature of this.features) feature.onRequest?.(exchange);
  }

  private assignIds(exchange: Exchange): void {
    const sentTrace = this.trustTraceId ? exchange.header('x-grd-trace-id') : undefined;
    const parsedTrace = sentTrace && canonicalUuid(sentTrace);
    const trace = parsedTrace && isUuidV7(parsedTrace) ? parsedTrace : undefined;
    const sentCorrelation = exchange.header('x-grd-correlation-id');
    const correlation = sentCorrelation ? canonicalUuid(sentCorrelation) : undefined;
    exchange.traceId = trace ?? newUuidV7();
    exchange.correlationId = correlation ?? newUuidV7();
    // On Node's own response, so that they are there whoever ends it. An echo keeps the spelling it came in.
    exchange.rawResponse.setHeader('X-Grd-Trace-Id', (trace && sentTrace) ?? exchange.traceId);
    exchange.rawResponse.setHeader(
      'X-Grd-Correlation-Id',
      (correlation && sentCorrelation) ?? exchange.correlationId,
    );
  }
}
