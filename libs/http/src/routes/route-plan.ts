import type { BodyFormat } from '../replies/body-format.js';
import type { RouteStep } from './route-feature.js';
import type { Route } from './route.js';

/** All that a request to a route needs, worked out once at start-up. */
export interface RoutePlan {
  readonly route: Route;
  readonly steps: readonly RouteStep[];
  /** Formats besides JSON. */
  readonly formats: readonly BodyFormat[];
  /** What a success can be written as, the preferred one first. */
  readonly mediaTypes: readonly string[];
}
