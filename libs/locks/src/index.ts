export * from './public.js';
export { locksFeature, type LocksModuleOptions } from './locks.feature.js';
