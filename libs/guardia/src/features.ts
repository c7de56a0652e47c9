import { entitiesFeature } from '#entities';
import type { FeatureServices, RouteFeature } from '#http';
import { idempotencyFeature } from '#idempotency';
import { listingFeature } from '#listing';
import { locksFeature } from '#locks';
import { xmlFeature } from '#xml';
import type { GuardiaOptions } from './guardia-options.js';

export type FeatureFactory = (options: GuardiaOptions, services: FeatureServices) => RouteFeature;

/** Outermost first: a replay is answered before any lock or `If-Match` check. */
export const FEATURES: readonly FeatureFactory[] = [
  idempotencyFeature,

  locksFeature,

  entitiesFeature,

  listingFeature,

  // It only adds a format, and describes the body that the others have settled on.
  xmlFeature,
];
