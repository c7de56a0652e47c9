export type { LockTarget } from './lock-record.js';
export { Lockable } from './lockable.decorator.js';
export type { LockingOptions } from './locks.feature.js';
