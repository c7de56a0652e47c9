import type { IncomingMessage, OutgoingHttpHeader, ServerResponse } from 'node:http';
import type { Http2ServerRequest } from 'node:http2';
import type { Readable } from 'node:stream';
import type { AmbientContext, Caller, Fault } from '#core';
import type { AbstractHttpAdapter } from '@nestjs/core';
import type { ReceivedBody } from './received-body.js';
import type { Route } from './route.js';
import type { HttpSettings } from '../options/settings.js';

/** What the requests of all adapters have in common. */
export interface PlatformRequest {
  body?: unknown;
  readonly params?: Readonly<Record<string, string | string[]>>;
}

/** What the responses of all adapters have in common. */
export interface PlatformResponse {
  statusCode: number;
  getHeader(name: string): OutgoingHttpHeader | undefined;
  getHeaders(): Readonly<Record<string, OutgoingHttpHeader | undefined>>;
  removeHeader(name: string): unknown;
}

/**
 * One request and its response, the same on every adapter. State that only one feature needs is not a field: the
 * feature keeps it with `note` and `recall`.
 */
export abstract class Exchange implements AmbientContext {
  traceId = '';
  correlationId = '';
  idempotencyKey: string | undefined = undefined;
  recordKey: string | undefined = undefined;
  /** The path and query as the client sent them. */
  readonly url: string;
  /** Set once the request has reached a controller's route. */
  route: Route | undefined = undefined;
  /** The media type of the response, once `Accept` was read. */
  mediaType: string | undefined = undefined;
  body: ReceivedBody | undefined = undefined;
  /** A body that no parser took. */
  unreadBody: Readable | undefined = undefined;
  /** What is wrong with the URL or the headers. It is reported before any other failure. */
  requestFaults: Fault[] | undefined = undefined;
  private parsedQuery: URLSearchParams | undefined = undefined;
  private knownCaller: Caller | undefined = undefined;
  private readonly notes = new Map<symbol, unknown>();

  constructor(
    /** Those of the app that handles the request. They change if apps share a server and another one takes over. */
    public settings: HttpSettings,
    readonly adapter: AbstractHttpAdapter,
    readonly rawRequest: IncomingMessage,
    readonly rawResponse: ServerResponse,
    /** As Nest gives it to guards and to `@Req()`. */
    readonly request: PlatformRequest,
    readonly response: PlatformResponse,
  ) {
    this.url = (rawRequest as { originalUrl?: string }).originalUrl ?? rawRequest.url ?? '/';
  }

  /** The route's pattern, with prefix and version: `/api/v1/ledgers/:id`. */
  abstract get routePath(): string;

  abstract setHeader(name: string, value: string): void;

  /** Ends the response, with no change to the content type or the body. */
  abstract write(status: number, contentType?: string, body?: string): void;

  get method(): string {
    return this.rawRequest.method ?? 'GET';
  }

  /** Still percent-encoded. */
  get path(): string {
    const end = this.url.indexOf('?');
    return end === -1 ? this.url : this.url.slice(0, end);
  }

  /** Read from the URL, since the adapters' own parsers differ. */
  get query(): URLSearchParams {
    return (this.parsedQuery ??= new URLSearchParams(this.url.slice(this.path.length)));
  }

  /** Decoded. */
  get params(): Readonly<Record<string, string | string[]>> {
    return this.request.params ?? {};
  }

  /** Known only after the guards have run. */
  get caller(): Caller | undefined {
    return (this.knownCaller ??= this.settings.identify(this.request as never));
  }

  get logIds(): boolean {
    return this.settings.logIds;
  }

  /** A request header, by its name in lower case. */
  header(name: string): string | undefined {
    const value = this.rawRequest.headers[name];
    return Array.isArray(value) ? value.join(', ') : value;
  }

  get hasBody(): boolean {
    const { headers, httpVersionMajor } = this.rawRequest;
    // RFC 9112, section 6: in HTTP/1.1, only these two headers announce a body.
    if (headers['transfer-encoding'] !== undefined) return true;
    if (headers['content-length'] !== undefined) return Number(headers['content-length']) > 0;
    // HTTP/2 needs neither. Clients also end a request that has no body with an empty frame, but then name no type.
    if (httpVersionMajor !== 2 || headers['content-type'] === undefined) return false;
    return !(this.rawRequest as unknown as Http2ServerRequest).stream.endAfterHeaders;
  }

  responseHeader(name: string): string | undefined {
    const value = this.response.getHeader(name);
    return Array.isArray(value) ? value.join(', ') : value?.toString();
  }

  removeHeader(name: string): void {
    this.response.removeHeader(name);
    this.rawResponse.removeHeader(name);
  }

  /** Adds to a header that is a comma-separated list, such as `Link` or `Vary`. */
  appendHeader(name: string, value: string): void {
    const present = this.responseHeader(name);
    this.setHeader(name, present ? `${present}, ${value}` : value);
  }

  /** A link to a path, safe in a header: by default to the request's own path. */
  linkTo(path = this.path): string {
    // A path that starts with two slashes, or an absolute request target, would name another host.
    const local = path.replace(/^(?:[a-z][a-z\d+.-]*:\/\/[^/]*)?\/*/i, '/').toWellFormed();
    return this.settings.publicOrigin + local.replace(/[^\w\-.~!$&'()*+=:@/%]+/g, encodeURIComponent);
  }

  /** What a feature noted earlier in this request. */
  recall<T>(key: symbol): T | undefined {
    return this.notes.get(key) as T | undefined;
  }

  note(key: symbol, value: unknown): void {
    this.notes.set(key, value);
  }
}
