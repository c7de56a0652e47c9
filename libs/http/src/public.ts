export type { DebugOptions, ValidationOptions } from './http-options.js';
