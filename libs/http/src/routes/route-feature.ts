import type { AuditLog, Fault, StoreProvider } from '#core';
import type { Exchange } from '../exchange/exchange.js';
import type { OperationDocs } from './operation-docs.js';
import type { BodyFormat, Document } from './body-format.js';
import type { Outcome, Reply, Unwrapped } from '../exchange/reply.js';
import type { HttpSettings } from '../options/settings.js';
import type { Route } from '../exchange/route.js';

/** Something that decorators can switch on for a route: lists, idempotency, XML, locks. */
export interface RouteFeature {
  /** Called once a route, at startup. Throws a `SetupError` for a wrong setup; `undefined` costs the route nothing. */
  plan(route: Route): RouteStep | undefined;
  /** Called for every request before its body is read, if any route has a step of this feature. */
  onRequest?(exchange: Exchange): void;
}

/** A feature's part in one route. The hooks are listed in the order they run; earlier features are outermost. */
export interface RouteStep {
  /** Before the app's guards. All faults found are reported together. */
  checkHeaders?(exchange: Exchange): readonly Fault[] | undefined;
  /** After the guards, so the caller is known. Throws to refuse the request. */
  prepare?(exchange: Exchange): void;
  /** Outside all of the app's interceptors. `next` gives the finished response, which is not yet sent. */
  aroundReply?(exchange: Exchange, next: () => Promise<Outcome>): Promise<Outcome>;
  /** Inside all of the app's interceptors, so uploads are read. `next` runs the pipes and the handler. An Observable result is flattened. */
  aroundHandler?(exchange: Exchange, next: () => Promise<unknown>): Promise<unknown>;
  /** Replaces `{ data: value }`. The first step that gives a result decides. */
  render?(exchange: Exchange, value: unknown): Document | Unwrapped | undefined;
  /** Formats that the route speaks besides JSON. */
  readonly formats?: readonly BodyFormat[];
  /** What the route makes instead of JSON, such as NDJSON. Errors stay JSON. */
  readonly mediaTypes?: readonly string[];
  /** The query parameters that the step reads, or lets other code read. */
  readonly queryParameters?: readonly string[];
  describe?(docs: OperationDocs): void;
}

/** What the module lends to features. */
export interface FeatureServices {
  readonly settings: HttpSettings;
  readonly stores: StoreProvider;
  readonly audit: AuditLog;
  /** The host name that Nest matches a controller's `host` against. */
  hostnameOf(exchange: Exchange): string;
  /** An error in the standard's form, without `debug`. It logs and sends nothing. */
  errorReply(exchange: Exchange, error: unknown): Reply;
}
