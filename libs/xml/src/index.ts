export * from './public.js';
export { xmlFeature } from './xml.feature.js';
