import type { Exchange } from '../exchange/exchange.js';
import { mergeList } from './merge-list.js';

const EXPOSED = [
  'X-Grd-Trace-Id',
  'X-Grd-Correlation-Id',
  'Link',
  'Location',
  'ETag',
  'Retry-After',
  'Idempotency-Key',
  'Idempotent-Replayed',
  'Content-Digest',
];

/** Lets a browser read the standard's headers, if the app's CORS set-up lets it read the response. */
export function exposeHeaders(exchange: Exchange): void {
  if (exchange.header('origin') === undefined) return;
  if (exchange.responseHeader('access-control-allow-origin') === undefined) return;
  mergeList(exchange, 'Access-Control-Expose-Headers', EXPOSED);
}
