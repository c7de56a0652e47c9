export * from './public.js';
export type { IdempotencyModuleOptions } from './idempotency-options.js';
export { idempotencyFeature } from './idempotency.feature.js';
export { EVENT_CONSUMERS, EventConsumers } from './events/event-consumers.js';
