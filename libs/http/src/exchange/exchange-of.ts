import type { ArgumentsHost } from '@nestjs/common';
import { contextStorage } from '#core';
import type { Exchange } from './exchange.js';

const EXCHANGE = Symbol.for('nestjs-guardia.exchange');

interface Holder {
  [EXCHANGE]?: Exchange;
  raw?: Holder;
}

export function attachExchange(exchange: Exchange): void {
  (exchange.rawRequest as Holder)[EXCHANGE] = exchange;
}

/** The exchange of an Express, Fastify or Node request. */
export function exchangeOfRequest(request: unknown): Exchange | undefined {
  const holder = request as Holder | undefined;
  return holder?.[EXCHANGE] ?? holder?.raw?.[EXCHANGE];
}

/** `undefined` outside HTTP, and in an app without `GuardiaModule`. */
export function exchangeOf(host: ArgumentsHost): Exchange | undefined {
  return host.getType() === 'http' ? exchangeOfRequest(host.getArgByIndex(0)) : undefined;
}

/** The request whose call tree this is, for code that Nest tells nothing of it, such as a pipe. */
export function currentExchange(): Exchange | undefined {
  const context = contextStorage.getStore();
  return context && 'rawRequest' in context ? (context as Exchange) : undefined;
}
