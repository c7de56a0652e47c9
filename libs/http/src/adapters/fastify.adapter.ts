import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import type { AbstractHttpAdapter } from '@nestjs/core';
import { contextStorage } from '#core';
import { readJson } from '../body/read-json.js';
import { exchangeOfRequest } from '../exchange/exchange-of.js';
import { Exchange, type PlatformRequest, type PlatformResponse } from '../exchange/exchange.js';
import { JSON_REQUEST_TYPES } from '../replies/json.format.js';
import type { AdapterHooks } from './adapter-hooks.js';

interface Request extends PlatformRequest {
  readonly raw: IncomingMessage;
  readonly is404: boolean;
  readonly routeOptions: { readonly url?: string };
}

interface Response extends PlatformResponse {
  readonly raw: ServerResponse;
  header(name: string, value: string): unknown;
  code(status: number): Response;
  serializer(serialize: (body: string) => string): Response;
  send(body?: string): unknown;
  hijack(): unknown;
}

type Hook = (request: Request, response: Response, done: () => void) => void;
type Parser = (request: Request, payload: Readable) => Promise<unknown>;

interface Fastify {
  addHook(name: 'onRequest', hook: Hook): void;
  addContentTypeParser(type: string, parser: Parser): void;
  hasContentTypeParser(type: string): boolean;
  removeContentTypeParser(type: string): void;
  findRoute(route: { method: string; url: string }): unknown;
  routing(request: IncomingMessage, response: ServerResponse): void;
}

class FastifyExchange extends Exchange {
  declare readonly request: Request;
  declare readonly response: Response;

  get routePath(): string {
    return this.request.routeOptions.url ?? '';
  }

  setHeader(name: string, value: string): void {
    this.response.header(name, value);
  }

  write(status: number, contentType?: string, body?: string): void {
    // Fastify closes the connection on a refused body, which resets a client that is still sending it.
    if (status === 413 && this.rawResponse.shouldKeepAlive) this.setHeader('Connection', 'keep-alive');
    if (contentType === undefined || body === undefined) return void this.response.code(status).send();
    this.setHeader('Content-Type', contentType);
    // Without a serializer Fastify would add a charset to the type.
    this.response.code(status).serializer(String).send(body);
  }
}

/** Fastify keeps these under symbols, and has no way to change them once the instance exists. */
function internal<T>(fastify: Fastify, name: 'fastify.hooks' | 'fastify.options'): T | undefined {
  const key = Object.getOwnPropertySymbols(fastify).find((symbol) => symbol.description === name);
  return key && (fastify as unknown as Record<symbol, T>)[key];
}

/** Express serves a route with and without a trailing slash; this makes Fastify do the same. */
function reroutedWithoutSlash(fastify: Fastify, request: Request, response: Response): boolean {
  const { raw } = request;
  const url = raw.url?.replace(/^([^?]+)\/(\?|$)/, '$1$2');
  if (!url || url === raw.url) return false;
  // Fastify takes `/ledgers/` for `/ledgers/:id` with an empty id.
  const missed = request.is404 || /\/:\w+$/.test(request.routeOptions.url ?? '');
  if (!missed || !fastify.findRoute({ method: raw.method ?? 'GET', url })) return false;
  raw.url = url;
  response.hijack();
  fastify.routing(raw, response.raw);
  return true;
}

/** Fastify lets only its own default be replaced, and has no other way to tell that from the app's parser. */
function hasOwnJsonParser(fastify: Fastify): boolean {
  try {
    fastify.addContentTypeParser('application/json', async () => undefined);
  } catch {
    return true;
  }
  fastify.removeContentTypeParser('application/json');
  return false;
}

function hookParsers(adapter: AbstractHttpAdapter, fastify: Fastify): void {
  const registerParsers = adapter.registerParserMiddleware.bind(adapter);
  adapter.registerParserMiddleware = (prefix?: string, rawBody?: boolean): void => {
    const keepsOwn = hasOwnJsonParser(fastify);
    registerParsers(prefix, rawBody);
    if (!keepsOwn) fastify.removeContentTypeParser('application/json');
    for (const type of JSON_REQUEST_TYPES.filter((each) => !fastify.hasContentTypeParser(each))) {
      fastify.addContentTypeParser(type, (request, payload) =>
        readJson(exchangeOfRequest(request) as Exchange, payload, rawBody === true),
      );
    }
    // Whether another type is a 415 depends on the route, as it does on Express. Fastify files `*` under ''.
    if (fastify.hasContentTypeParser('')) return;
    fastify.addContentTypeParser('*', async (request, payload) => {
      (exchangeOfRequest(request) as Exchange).unreadBody = payload;
    });
  };
}

export function hookFastify(adapter: AbstractHttpAdapter, hooks: AdapterHooks): void {
  const fastify = adapter.getInstance<Fastify>();
  const open = (request: Request, response: Response): Exchange => {
    const exchange = new FastifyExchange(hooks.settings, request.raw, response.raw, request, response);
    hooks.open(exchange);
    return exchange;
  };
  const onRequest: Hook = (request, response, done) => {
    if (hooks.answersStrays && reroutedWithoutSlash(fastify, request, response)) return;
    contextStorage.run(open(request, response), done);
  };

  // Nest's hooks for CORS and middleware are already there, and may answer by themselves.
  const earlierHooks = internal<{ onRequest?: Hook[] }>(fastify, 'fastify.hooks')?.onRequest;
  if (earlierHooks) earlierHooks.unshift(onRequest);
  else fastify.addHook('onRequest', onRequest);

  // A malformed URL or an overlong parameter is refused by the router, before any hook.
  const options = internal<{ frameworkErrors?: unknown }>(fastify, 'fastify.options');
  if (options && hooks.answersStrays) {
    options.frameworkErrors = (error: unknown, request: Request, response: Response): void =>
      hooks.fail(open(request, response), error);
  }
  hookParsers(adapter, fastify);
}
