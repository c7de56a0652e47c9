export type { IdempotencyOptions, IdempotentOptions } from './idempotency-options.js';
export { Idempotent } from './idempotent.decorator.js';
