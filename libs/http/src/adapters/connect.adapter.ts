import type { IncomingMessage, ServerResponse } from 'node:http';
import type { AbstractHttpAdapter } from '@nestjs/core';
import { contextStorage } from '#core';
import type { HttpApp } from '../app/http-app.js';
import { requestMediaType } from '../body/content-type.js';
import { noteBodyReadByHost } from '../body/host-body.js';
import { readJson } from '../body/read-json.js';
import { exchangeOfRequest } from '../exchange/exchange-of.js';
import { Exchange } from '../exchange/exchange.js';
import {
  aroundParserSetup,
  asJsonParser,
  setFinalHandler,
  wrapNotFoundHandler,
  type Next,
  type RequestHandler,
} from '../internals/adapter-methods.js';
import { FORM_TYPE, JSON_REQUEST_TYPES } from '../negotiation/media-types.js';

type Request = IncomingMessage & { body?: unknown; route?: { path: unknown } };
type ErrorHandler = (error: unknown, ...rest: Parameters<RequestHandler>) => unknown;

class ConnectExchange extends Exchange {
  get routePath(): string {
    return String((this.request as Request).route?.path ?? '');
  }

  setHeader(name: string, value: string): void {
    this.rawResponse.setHeader(name, value);
  }

  // The adapter's own `send` would add a charset, and Express a hash as ETag.
  write(status: number, contentType?: string, body?: string): void {
    const response = this.rawResponse;
    response.statusCode = status;
    if (contentType === undefined || body === undefined) return void response.end();
    response.setHeader('Content-Type', contentType);
    response.setHeader('Content-Length', Buffer.byteLength(body));
    response.end(this.method === 'HEAD' ? undefined : body);
  }
}

function jsonParser(keepRawBody: boolean): RequestHandler {
  return asJsonParser((request: Request, _response, next) => {
    const exchange = exchangeOfRequest(request);
    if (!exchange?.hasBody || request.readableDidRead || request.readableEnded) return next();
    exchange.unreadBody = request;
    const mediaType = requestMediaType(exchange);
    // serverless-http also puts the unread bytes in `body`, which makes `NodeAdapter` skip its form parser.
    if (mediaType === FORM_TYPE && Buffer.isBuffer(request.body)) request.body = undefined;
    if (!JSON_REQUEST_TYPES.includes(mediaType)) return next();
    readJson(exchange, request, keepRawBody).then((body) => {
      request.body = body;
      next();
    }, next);
  });
}

/** With a global prefix, Nest leaves the paths outside it to the router's own error page. */
function filterPathsOutsidePrefix(adapter: AbstractHttpAdapter, app: HttpApp): void {
  wrapNotFoundHandler(adapter, (notFound, prefix) => {
    if (!prefix || !app.filtersUnroutedRequests) return notFound;
    setFinalHandler(adapter, (request, response, error) => {
      const exchange = exchangeOfRequest(request) ?? open(adapter, app, request, response);
      const fail = (failure: unknown): void => app.responder.respond(exchange, failure);
      if (error) fail(error);
      else notFound(request, response, fail);
    });
    return notFound;
  });
}

function open(
  adapter: AbstractHttpAdapter,
  app: HttpApp,
  request: Request,
  response: ServerResponse,
): Exchange {
  let exchange = exchangeOfRequest(request);
  if (!(exchange instanceof ConnectExchange)) {
    exchange = new ConnectExchange(app.settings, adapter, request, response, request, response);
    noteBodyReadByHost(exchange);
  }
  app.open(exchange);
  return exchange;
}

/** For Express and for Nest's `NodeAdapter`, which both run middleware on Node's own request and response. */
export function hookConnectAdapter(adapter: AbstractHttpAdapter, app: HttpApp): void {
  const router = adapter.getInstance<{ use(middleware: RequestHandler | ErrorHandler): void }>();
  router.use((request: Request, response: ServerResponse, next: Next) =>
    contextStorage.run(open(adapter, app, request, response), next),
  );
  // A request that fails this early skips the middleware above, as a malformed URL does on `NodeAdapter`.
  router.use((error: unknown, request: Request, response: ServerResponse, next: Next) =>
    contextStorage.run(open(adapter, app, request, response), next, error),
  );
  aroundParserSetup(adapter, (addNestParsers, keepRawBody) => {
    router.use(jsonParser(keepRawBody));
    addNestParsers();
  });
  filterPathsOutsidePrefix(adapter, app);
}
