import type { IncomingMessage, ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import type { AbstractHttpAdapter } from '@nestjs/core';
import { contextStorage } from '#core';
import type { HttpApp } from '../app/http-app.js';
import { bodyReadByHost, noteBodyReadByHost, type HostBody } from '../body/host-body.js';
import { readJson } from '../body/read-json.js';
import { exchangeOfRequest } from '../exchange/exchange-of.js';
import { Exchange, type PlatformRequest, type PlatformResponse } from '../exchange/exchange.js';
import { aroundParserSetup } from '../internals/adapter-methods.js';
import { addFirstRequestHook, setFrameworkErrors } from '../internals/fastify-instance.js';
import { JSON_REQUEST_TYPES } from '../negotiation/media-types.js';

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

type Parser = (request: Request, payload: Readable) => Promise<unknown>;

type Done<T = never> = (error?: null, value?: T) => void;

interface Fastify {
  addHook(
    name: 'preParsing',
    hook: (request: Request, response: Response, payload: Readable, done: Done<Readable>) => void,
  ): void;
  addHook(name: 'preValidation', hook: (request: Request, response: Response, done: Done) => void): void;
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

/** Express serves a route with and without a trailing slash; this makes Fastify do the same. */
function reroutedWithoutSlash(fastify: Fastify, request: Request, response: Response): boolean {
  const { raw } = request;
  if (!raw.url?.endsWith('/') && !raw.url?.includes('/?')) return false;
  const url = raw.url.replace(/^([^?]+)\/(\?|$)/, '$1$2');
  if (url === raw.url) return false;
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

/** Fastify's parsers of forms and text would wait forever for a stream that a host platform has read. */
function keepBodyReadByHost(fastify: Fastify): void {
  const hostBodyOf = (request: Request): HostBody | undefined => {
    const exchange = exchangeOfRequest(request);
    return exchange && bodyReadByHost(exchange);
  };
  fastify.addHook('preParsing', (request, _response, payload, done) => {
    if (!hostBodyOf(request)) return done(null, payload);
    // Fastify compares this with `Content-Length`.
    const receivedEncodedLength = Number(request.raw.headers['content-length']);
    done(null, Object.assign(Readable.from([], { objectMode: false }), { receivedEncodedLength }));
  });
  fastify.addHook('preValidation', (request, _response, done) => {
    const host = hostBodyOf(request);
    if (host) request.body = host.body;
    done();
  });
}

function parser(parse: (exchange: Exchange, payload: Readable) => Promise<unknown>): Parser {
  return (request, payload) => {
    const exchange = exchangeOfRequest(request) as Exchange;
    const host = bodyReadByHost(exchange);
    return host ? Promise.resolve(host.body) : parse(exchange, payload);
  };
}

function hookParsers(adapter: AbstractHttpAdapter, fastify: Fastify): void {
  // Whether another type is a 415 depends on the route, as on the other adapters. The app's own `*` replaces this one.
  fastify.addContentTypeParser(
    '*',
    parser(async (exchange, payload) => void (exchange.unreadBody = payload)),
  );
  aroundParserSetup(adapter, (addNestParsers, keepRawBody) => {
    const keepsOwn = hasOwnJsonParser(fastify);
    addNestParsers();
    if (!keepsOwn) fastify.removeContentTypeParser('application/json');
    const json = parser((exchange, payload) => readJson(exchange, payload, keepRawBody));
    for (const type of JSON_REQUEST_TYPES) {
      if (!fastify.hasContentTypeParser(type)) fastify.addContentTypeParser(type, json);
    }
  });
}

export function hookFastifyAdapter(adapter: AbstractHttpAdapter, app: HttpApp): void {
  const fastify = adapter.getInstance<Fastify>();
  const open = (request: Request, response: Response): Exchange => {
    const exchange = new FastifyExchange(app.settings, adapter, request.raw, response.raw, request, response);
    noteBodyReadByHost(exchange);
    app.open(exchange);
    return exchange;
  };
  addFirstRequestHook(fastify, (request: Request, response: Response, done: () => void) => {
    if (app.filtersUnroutedRequests && reroutedWithoutSlash(fastify, request, response)) return;
    contextStorage.run(open(request, response), done);
  });
  // A malformed URL or an overlong parameter is refused by the router, before any hook.
  if (app.filtersUnroutedRequests) {
    setFrameworkErrors(fastify, (error: unknown, request: Request, response: Response) =>
      app.responder.respond(open(request, response), error),
    );
  }
  keepBodyReadByHost(fastify);
  hookParsers(adapter, fastify);
}
