import type { FeatureServices, RouteFeature } from '#http';
import type { GuardiaOptions } from './guardia-options.js';

export type FeatureFactory = (options: GuardiaOptions, services: FeatureServices) => RouteFeature;

/** Outermost first: a replay is answered before any lock or `If-Match` check. */
export const FEATURES: readonly FeatureFactory[] = [
  // documents

  // idempotency

  // locks

  // entities

  // listing
];
