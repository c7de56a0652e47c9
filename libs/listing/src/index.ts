export * from './public.js';
export type { ListingOptions, ListLimits } from './list-options.js';
export { ListErrors } from './list.errors.js';
export { listingFeature } from './listing.feature.js';
export type { FieldCondition } from './query/filter.js';
export { INVISIBLE_MARKS, LOOKALIKES, SPACES } from './query/search-characters.js';
export { reportCount } from './route/slow-count.js';
export { standaloneList, type StandaloneList, type StandaloneOptions } from './route/standalone-list.js';
