import { isRecord, isStorableText } from '#core';
import { EntityErrors } from '../entity.errors.js';

/** An entity's `metadata`. */
export type Metadata = Record<string, string>;

/** A JSON Merge Patch of `metadata`: `null` removes a key or, in place of the object, all of them. */
export type MetadataPatch = Readonly<Record<string, string | null>> | null;

const MAX_BYTES = 10 * 1024;

export function isMetadataPatch(value: unknown): value is MetadataPatch {
  if (value === null) return true;
  return (
    isRecord(value) &&
    Object.entries(value).every(
      ([key, text]) =>
        isStorableText(key) && (text === null || (typeof text === 'string' && isStorableText(text))),
    )
  );
}

export function isMetadata(value: unknown): value is Metadata {
  return value !== null && isMetadataPatch(value) && !Object.values(value).includes(null);
}

/** Removals take no room, so a patch may itself be larger than the limit. */
export function fitsMetadataLimit(patch: MetadataPatch): boolean {
  const json = JSON.stringify(patch, (_key, value: unknown) => value ?? undefined) ?? '';
  return Buffer.byteLength(json) <= MAX_BYTES;
}

/** RFC 7396 for an object of one level. */
export function mergeMetadata(current: Metadata, patch: unknown): Metadata {
  if (!isMetadataPatch(patch)) throw EntityErrors.INVALID_METADATA_FORMAT({ field: 'metadata' });
  const entries = patch ? Object.entries({ ...current, ...patch }) : [];
  const merged = Object.fromEntries(entries.filter((entry): entry is [string, string] => entry[1] !== null));
  if (!fitsMetadataLimit(merged)) throw EntityErrors.INVALID_METADATA_LENGTH({ field: 'metadata' });
  return merged;
}
