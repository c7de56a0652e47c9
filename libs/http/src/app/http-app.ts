import { hostname } from 'node:os';
import type { AuditLog, StoreProvider } from '#core';
import { DebugGate } from '../debug/debug-gate.js';
import { attachExchange } from '../exchange/exchange-of.js';
import type { Exchange } from '../exchange/exchange.js';
import { addRequestFaults, checkHeaderLimits, checkPath } from '../headers/request-faults.js';
import { assignTraceIds } from '../headers/trace-ids.js';
import { Languages } from '../negotiation/languages.js';
import { tagSpan } from '../observability/tag-span.js';
import type { HttpOptions } from '../options/http-options.js';
import { httpSettings, type HttpSettings } from '../options/settings.js';
import { ErrorResponder } from '../responses/error-responder.js';
import { ReplySender } from '../responses/reply-sender.js';
import type { RouteFeature } from '../routes/route-feature.js';
import { RouteTable } from '../routes/route-table.js';

const APP = Symbol.for('nestjs-guardia.app');

/**
 * All state of one Nest app. Controllers' classes and metadata are shared by every app of a process, so enhancers
 * hold none, and find it through the request.
 */
export class HttpApp {
  readonly settings: HttpSettings;
  readonly languages: Languages;
  readonly debug: DebugGate;
  readonly sender: ReplySender;
  readonly responder: ErrorResponder;
  readonly routes = new RouteTable();
  /** The features that some route uses. */
  readonly activeFeatures = new Set<RouteFeature>();
  /** Whether the filter answers requests that reach no controller, such as those for unknown routes. */
  filtersUnroutedRequests: boolean;

  constructor(
    readonly options: HttpOptions,
    stores: StoreProvider,
    audit: AuditLog,
  ) {
    this.settings = httpSettings(options);
    this.languages = new Languages(options.languages);
    this.debug = new DebugGate(options.debug ?? {}, stores.store, audit);
    this.sender = new ReplySender(this.languages, options.debug?.instance ?? hostname());
    this.responder = new ErrorResponder(this.languages, this.debug, this.sender);
    this.filtersUnroutedRequests = !options.optIn && options.exceptionFilter !== false;
  }

  /**
   * The first thing that happens to every request. It never refuses one, so that CORS headers still reach an error.
   * Where apps share a server, one of them may take over a request that another has opened.
   */
  open(exchange: Exchange): void {
    attachExchange(exchange);
    exchange.note(APP, this);
    exchange.settings = this.settings;
    exchange.requestFaults = undefined;
    assignTraceIds(exchange, this.options.trustTraceId === true);
    tagSpan(exchange);
    checkPath(exchange);
    checkHeaderLimits(exchange);
    addRequestFaults(exchange, this.debug.readHeader(exchange));
    for (const feature of this.activeFeatures) feature.onRequest?.(exchange);
  }
}

export function appOf(exchange: Exchange): HttpApp {
  return exchange.recall(APP) as HttpApp;
}
