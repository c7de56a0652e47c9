import type { IncomingMessage, OutgoingHttpHeader, ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import type { Caller, Fault, RequestContext } from '#core';
import type { ReceivedBody } from '../body/received-body.js';
import type { RoutePlan } from '../routes/route-plan.js';
import type { HttpSettings } from '../settings.js';

/** What Express's and Fastify's requests have in common. */
export interface PlatformRequest {
  body?: unknown;
  readonly params?: Readonly<Record<string, string | string[]>>;
}

/** What Express's and Fastify's responses have in common. */
export interface PlatformResponse {
  statusCode: number;
  getHeader(name: string): OutgoingHttpHeader | undefined;
  getHeaders(): Readonly<Record<string, OutgoingHttpHeader | undefined>>;
  removeHeader(name: string): unknown;
}

/** One request and its response, the same on both adapters. */
export abstract class Exchange implements RequestContext {
  traceId = '';
  correlationId = '';
  idempotencyKey: string | undefined = undefined;
  /** Names an idempotent request among those of all callers and paths. */
  recordKey: string | undefined = undefined;
  readonly arrivedAtMs = performance.now();
  /** The path and query as the client sent them. */
  readonly url: string;
  /** Set once the request has reached a route. */
  plan: RoutePlan | undefined = undefined;
  /** `awaiting-value` is a request that passed the guards with no interceptor to wrap its value. */
  stage: 'guarded' | 'awaiting-value' | 'running' = 'guarded';
  /** How far the handler got. Recorded on a route whose steps run around it. */
  handlerProgress: 'not-reached' | 'in-pipes' | 'started' | 'returned' = 'not-reached';
  /** The media type of the response, once `Accept` was read. */
  mediaType: string | undefined = undefined;
  body: ReceivedBody | undefined = undefined;
  /** A body that no parser took. */
  unreadBody: Readable | undefined = undefined;
  /** What is wrong with the URL or the headers. It is reported before any other failure. */
  earlyFaults: Fault[] | undefined = undefined;
  /** The checks of each parameter, so that their faults can be reported together. */
  validations: Promise<readonly Fault[]>[] | undefined = undefined;
  debug: 'off' | 'asked' | 'granted' | 'refused' = 'off';
  private parsedQuery: URLSearchParams | undefined = undefined;
  private knownCaller: Caller | undefined = undefined;
  private notes: Map<symbol, unknown> | undefined = undefined;

  constructor(
    readonly settings: HttpSettings,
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

  /** A request header, by its name in lower case. */
  header(name: string): string | undefined {
    const value = this.rawRequest.headers[name];
    return Array.isArray(value) ? value.join(', ') : value;
  }

  /** RFC 9112, section 6: only these two headers announce a body. */
  get hasBody(): boolean {
    const { headers } = this.rawRequest;
    return headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0;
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
    return this.notes?.get(key) as T | undefined;
  }

  note(key: symbol, value: unknown): void {
    (this.notes ??= new Map()).set(key, value);
  }
}
