import { canonicalUuid, isStorableText } from '#core';
import type { ParameterDocs } from '#http';
import { equalsAny } from '../filter/conditions.js';
import { FieldParameter } from '../filter/field-parameter.js';
import { FilterErrors } from '../filter/filter.errors.js';
import type { EntityParameter } from '../list-options.js';
import { Phrases, typePhrase } from '../phrases.js';
import type { Filter } from '../query/filter.js';
import type { QueryInput } from './query-input.js';

export const METADATA_PREFIX = '$metadata.';

/** Many clients write an object as `$metadata[key]`, which means `$metadata.key`. */
export function dottedMetadataName(name: string): string {
  const key = /^\$metadata\[(.+)\]$/s.exec(name)?.[1];
  return key === undefined ? name : METADATA_PREFIX + key;
}

const commaSeparated = { style: 'form', explode: false };

export const ENTITY_PARAMETERS: Readonly<Record<EntityParameter, Omit<ParameterDocs, 'name' | 'in'>>> = {
  include_discarded: { description: 'Lists discarded entities too.', schema: { type: 'boolean' } },
  entity_ids: {
    description: 'Only the entities with these ids.',
    schema: { type: 'array', items: { type: 'string', format: 'uuid' } },
    ...commaSeparated,
  },
  external_entity_ids: {
    description: 'Only the entities with these external ids.',
    schema: { type: 'array', items: { type: 'string' } },
    ...commaSeparated,
  },
  $metadata: {
    description:
      'Only the entities with these metadata values. Each property is sent as a parameter of its own, as `$metadata.key` or `$metadata[key]`.',
    schema: { type: 'object', additionalProperties: { type: 'string' }, example: {} },
    style: 'form',
    explode: true,
  },
};

const ID_LISTS = [
  { name: 'entity_ids', field: 'entity_id', type: 'uuid', expected: Phrases.uuids },
  { name: 'external_entity_ids', field: 'external_entity_id', type: 'string', expected: Phrases.ids },
] as const;

function readIds(
  input: QueryInput,
  { name, field, type, expected }: (typeof ID_LISTS)[number],
): Filter | undefined {
  const values = input.list.offers.has(name) ? input.values(name) : [];
  if (values.length === 0) return undefined;
  const texts = values.flatMap((value) => value.split(',').map((id) => id.trim())).filter(Boolean);
  const max = input.list.limits.filterSetSize;
  if (texts.length > max) {
    return input.refuse(
      FilterErrors.FILTER_TOO_MANY_VALUES({ name, max, unit: Phrases.setValues }, { field: name }),
    );
  }
  const ids =
    type === 'uuid' ? texts.flatMap((text) => canonicalUuid(text) ?? []) : texts.filter(isStorableText);
  if (ids.length === 0 || ids.length < texts.length) return input.refuseFormat(name, expected);
  return equalsAny({ field, type }, ids);
}

function readMetadata(input: QueryInput): (Filter | undefined)[] {
  const { limits, offers } = input.list;
  if (!offers.has('$metadata')) return [];
  const names = [...input.query.given.keys()].filter((name) => name.startsWith(METADATA_PREFIX));
  if (names.length > limits.filterComparisons) {
    const found = { name: '$metadata', max: limits.filterComparisons, unit: Phrases.comparisons };
    return [input.refuse(FilterErrors.FILTER_TOO_MANY_VALUES(found, { field: '$metadata' }))];
  }
  return names.map((name) => {
    if (!isStorableText(name)) return input.refuseFormat(name, typePhrase('string'));
    const values = input.query.values(name);
    if (values.length === 0) return input.refuseFormat(name, Phrases.value);
    return input.attempt(() =>
      new FieldParameter(name, { field: name, type: 'string' }, limits).equality(values),
    );
  });
}

/** The conditions of `entity_ids`, `external_entity_ids` and `$metadata.key`, where the route offers them. */
export function readEntityParameters(input: QueryInput): (Filter | undefined)[] {
  if (input.list.offers.size === 0) return [];
  return [...ID_LISTS.map((ids) => readIds(input, ids)), ...readMetadata(input)];
}
