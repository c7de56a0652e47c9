export * from '#core/public';
export * from '#documents/public';
export * from '#entities/public';
export * from '#events/public';
export * from '#http/public';
export * from '#idempotency/public';
export * from '#listing/public';
export type { GuardiaAsyncOptions, GuardiaOptions } from './guardia-options.js';
export { GuardiaModule } from './guardia.module.js';
