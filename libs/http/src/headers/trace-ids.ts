import { canonicalUuid, isUuidV7, newUuidV7 } from '#core';
import type { Exchange } from '../exchange/exchange.js';

export function assignTraceIds(exchange: Exchange, trustTraceId: boolean): void {
  const sentTrace = trustTraceId ? exchange.header('x-grd-trace-id') : undefined;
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
