import type { IncomingMessage, ServerResponse } from 'node:http';
import type { AbstractHttpAdapter } from '@nestjs/core';
import { wrapMethod } from './changed-package.js';

const ADAPTER = 'the HTTP adapter';

export type Next = (error?: unknown) => void;
export type RequestHandler = (request: IncomingMessage, response: ServerResponse, next: Next) => unknown;

/** Nest would add a charset to a text's type, and Express a hash as `ETag`. `send` returns whether it responded. */
export function beforeReply(adapter: AbstractHttpAdapter, send: (body: unknown) => boolean): void {
  wrapMethod(ADAPTER, adapter, 'reply', (reply) => (response: unknown, body: unknown, ...rest) => {
    return send(body) ? undefined : (reply.call(adapter, response, body, ...rest) as unknown);
  });
}

/** The only place that learns Nest's options `bodyParser` and `rawBody`. It comes after the parsers of `main.ts`. */
export function aroundParserSetup(
  adapter: AbstractHttpAdapter,
  setUp: (addNestParsers: () => void, keepRawBody: boolean) => void,
): void {
  wrapMethod(ADAPTER, adapter, 'registerParserMiddleware', (register) => (...args) => {
    const [, rawBody] = args as unknown[];
    setUp(() => void register.apply(adapter, args), rawBody === true);
  });
}

/** Express's and Node's adapters add no JSON parser once they find middleware with this name. */
export function asJsonParser(middleware: RequestHandler): RequestHandler {
  return Object.defineProperty(middleware, 'name', { value: 'jsonParser' });
}

/** Replaces the handler that Nest gives the adapter for unknown routes. */
export function wrapNotFoundHandler(
  adapter: AbstractHttpAdapter,
  wrap: (handler: RequestHandler, prefix: string | undefined) => RequestHandler,
): void {
  wrapMethod(ADAPTER, adapter, 'setNotFoundHandler', (set) => (handler, prefix, ...rest) => {
    return set.call(adapter, wrap(handler as RequestHandler, prefix), prefix, ...rest) as unknown;
  });
}

/**
 * Replaces the last resort of Express's or Node's router. Middleware cannot do that, because it would come before the
 * routes that the app adds later. A router that is mounted in another one still hands the request back to it.
 */
export function setFinalHandler(
  adapter: AbstractHttpAdapter,
  finish: (request: IncomingMessage, response: ServerResponse, error: unknown) => void,
): void {
  const router = adapter.getInstance<{
    handle(request: IncomingMessage, response: ServerResponse, done?: Next): unknown;
  }>();
  wrapMethod(ADAPTER, router, 'handle', (handle) => (request, response, done) => {
    return handle.call(router, request, response, done ?? ((error) => finish(request, response, error)));
  });
}
