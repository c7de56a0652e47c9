import type { SelfLinkOptions } from '../decorators/self-link.decorator.js';
import type { Exchange } from '../exchange/exchange.js';
import type { Route } from '../exchange/route.js';
import type { MediaTypeOffer } from '../negotiation/media-type-offer.js';
import type { ValidationOptions } from '../options/http-options.js';
import type { BodyFormat } from './body-format.js';
import type { RouteStep } from './route-feature.js';

const PLAN = Symbol.for('nestjs-guardia.plan');

/** The pipes that the app put on a route. */
export interface OwnPipes {
  /** Whether a `GuardiaValidationPipe` is on the method or its controller, and so sees every argument. */
  readonly hasGuardiaPipe: boolean;
  /** Whether one is a `ValidationPipe`. Transforming twice would apply a DTO's `@Transform` twice. */
  readonly validates: boolean;
  /** Each argument whose schema a `StandardSchemaValidationPipe` checks. */
  readonly schemas: ReadonlySet<string>;
  /** Each named parameter with a pipe, which then does the converting. */
  readonly parameters: ReadonlySet<string>;
  /** The options of the `GuardiaValidationPipe` that is nearest to the body. They hold for the pipe that acts first. */
  readonly bodyOptions: ValidationOptions | undefined;
}

/** The names of a route's query parameters. */
export interface QueryNames {
  /** Those that the handler gets through `@Query()`. */
  readonly bound: ReadonlySet<string>;
  /** Those, and the ones that `@ApiQuery()` or a step names. */
  readonly declared: ReadonlySet<string>;
  /** A schema or a class takes more, whose names are not known. */
  readonly open: boolean;
}

/** All that a request to a route needs, worked out once at startup. */
export interface RoutePlan {
  readonly route: Route;
  readonly steps: readonly RouteStep[];
  /** Whether a step runs around the handler, which then records how far it got. */
  readonly tracksHandler: boolean;
  /** Formats besides JSON. */
  readonly formats: readonly BodyFormat[];
  /** What a success can be written as. */
  readonly mediaTypes: MediaTypeOffer;
  readonly errorMediaTypes: MediaTypeOffer;
  /** When an `Accept` that allows none of `mediaTypes` is refused. Only a value tells if a route makes a file. */
  readonly checksAccept: 'before' | 'after' | 'never';
  readonly pipes: OwnPipes;
  readonly queryNames: QueryNames | undefined;
  readonly selfLink: SelfLinkOptions<never> | undefined;
}

/** The plan of the route that a request has reached. */
export function planOf(exchange: Exchange): RoutePlan | undefined {
  return exchange.recall(PLAN);
}

export function setPlan(exchange: Exchange, plan: RoutePlan | undefined): void {
  exchange.route = plan?.route;
  exchange.note(PLAN, plan);
}
