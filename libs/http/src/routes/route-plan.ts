import type { SelfLinkOptions } from '../decorators/self-link.decorator.js';
import type { MediaTypeOffer } from '../negotiation/media-type-offer.js';
import type { OwnPipes } from '../validation/own-pipes.js';
import type { BodyFormat } from '../replies/body-format.js';
import type { RouteStep } from './route-feature.js';
import type { RouteRunner } from './route-runner.js';
import type { Route } from './route.js';

/** All that a request to a route needs, worked out once at start-up. */
export interface RoutePlan {
  readonly route: Route;
  readonly steps: readonly RouteStep[];
  readonly runner: RouteRunner;
  /** Whether the app has interceptors on the route, which the steps' `aroundHandler` must run inside of. */
  interceptedByApp: boolean;
  /** Formats besides JSON. */
  readonly formats: readonly BodyFormat[];
  /** What a success can be written as. */
  readonly mediaTypes: MediaTypeOffer;
  readonly errorMediaTypes: MediaTypeOffer;
  /** When an `Accept` that allows none of `mediaTypes` is refused. Only a value tells if a route makes a file. */
  readonly checksAccept: 'before' | 'after' | 'never';
  /** Whether the route has `@NoEnvelope()`. */
  readonly optedOut: boolean;
  readonly pipes: OwnPipes;
  readonly selfLink: SelfLinkOptions<never> | undefined;
}
