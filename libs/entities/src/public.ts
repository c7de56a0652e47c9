export { EntityErrors } from './entity.errors.js';
export {
  ExternalEntityIdField,
  MetadataField,
  type MetadataFieldOptions,
} from './fields/field.decorators.js';
export type { Metadata, MetadataPatch } from './fields/metadata.js';
export type { ExpectedVersions } from './if-match/expected-versions.js';
export { IfMatch, type IfMatchOptions } from './if-match/if-match.decorator.js';
