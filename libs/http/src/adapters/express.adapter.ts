import type { IncomingMessage, ServerResponse } from 'node:http';
import type { AbstractHttpAdapter } from '@nestjs/core';
import { contextStorage } from '#core';
import { requestMediaType } from '../body/content-type.js';
import { readJson } from '../body/read-json.js';
import { exchangeOfRequest } from '../exchange/exchange-of.js';
import { Exchange } from '../exchange/exchange.js';
import { JSON_REQUEST_TYPES } from '../replies/json.format.js';
import type { AdapterHooks } from './adapter-hooks.js';

type Request = IncomingMessage & { body?: unknown; route?: { path: unknown } };
type Middleware = (request: Request, response: ServerResponse, next: (error?: unknown) => void) => void;

class ExpressExchange extends Exchange {
  get routePath(): string {
    return String((this.request as Request).route?.path ?? '');
  }

  setHeader(name: string, value: string): void {
    this.rawResponse.setHeader(name, value);
  }

  // Express's own `send` would add a charset and a hash as ETag, which Fastify does not.
  write(status: number, contentType?: string, body?: string): void {
    const response = this.rawResponse;
    response.statusCode = status;
    if (contentType === undefined || body === undefined) return void response.end();
    response.setHeader('Content-Type', contentType);
    response.setHeader('Content-Length', Buffer.byteLength(body));
    response.end(this.method === 'HEAD' ? undefined : body);
  }
}

function createJsonParser(keepRawBody: boolean): Middleware {
  // Nest adds no parser of its own once it finds one with this name.
  return function jsonParser(request, _response, next) {
    const exchange = exchangeOfRequest(request);
    if (!exchange?.hasBody || request.readableDidRead || request.readableEnded) return next();
    exchange.unreadBody = request;
    if (!JSON_REQUEST_TYPES.includes(requestMediaType(exchange))) return next();
    readJson(exchange, request, keepRawBody).then((body) => {
      request.body = body;
      next();
    }, next);
  };
}

export function hookExpress(adapter: AbstractHttpAdapter, hooks: AdapterHooks): void {
  const express = adapter.getInstance<{ use(middleware: Middleware): void }>();
  express.use((request, response, next) => {
    const exchange = new ExpressExchange(hooks.settings, request, response, request, response);
    hooks.open(exchange);
    contextStorage.run(exchange, next);
  });

  const registerParsers = adapter.registerParserMiddleware.bind(adapter);
  adapter.registerParserMiddleware = (prefix?: string, rawBody?: boolean): void => {
    express.use(createJsonParser(rawBody === true));
    registerParsers(prefix, rawBody);
  };

  // With a global prefix, Nest leaves paths outside it to Express's HTML page.
  const setNotFoundHandler = adapter.setNotFoundHandler.bind(adapter) as (...args: unknown[]) => void;
  adapter.setNotFoundHandler = (handler: Middleware, ...rest: unknown[]): void => {
    setNotFoundHandler(handler, ...rest);
    if (hooks.answersStrays && rest[0]) express.use(handler);
  };
}
