export * from './public.js';
export { entitiesFeature } from './entities.feature.js';
export { EXTERNAL_ENTITY_ID_LENGTH, isExternalEntityId } from './fields/external-entity-id.js';
export { mergeMetadata } from './fields/metadata.js';
export { assertVersion } from './if-match/expected-versions.js';
export { noteOwnRevision, versionsExpectedByRequest } from './if-match/request-if-match.js';
