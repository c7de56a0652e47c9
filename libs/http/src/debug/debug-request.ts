import type { Exchange } from '../exchange/exchange.js';

const DEBUG = Symbol.for('nestjs-guardia.debug');

/** A request with `X-Grd-Debug: true`. */
export interface DebugRequest {
  readonly arrivedAtMs: number;
  state: 'asked' | 'granted' | 'refused';
}

export function debugRequestOf(exchange: Exchange): DebugRequest | undefined {
  return exchange.recall(DEBUG);
}

export function setDebugRequest(exchange: Exchange, request: DebugRequest): void {
  exchange.note(DEBUG, request);
}
