export * from './public.js';
export { locksFeature, type LocksModuleOptions } from './locks/locks.feature.js';
export { xmlFeature } from './xml/xml.feature.js';
