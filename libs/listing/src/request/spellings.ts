import { arrayNameOf } from '#http';
import type { ListDefinition } from '../route/list-definition.js';
import { isListParameter, isReservedName } from './check-parameters.js';
import { dottedMetadataName, METADATA_PREFIX } from './entity-parameters.js';
import { readPair, type QueryPair } from './query-string.js';

// A comma that is percent-encoded, or that follows a backslash, is part of the value.
const ENDS_IN_ESCAPE = /(?<!\\)(?:\\\\)*\\$/;

function splitAtCommas(pair: QueryPair, list: ListDefinition): QueryPair[] {
  if (!pair.raw.includes(',') || !isListParameter(usualName(pair.name, list), list)) return [pair];
  const [first = '', ...pieces] = pair.raw.split(',');
  const conditions = [first];
  let previous = first;
  for (const piece of pieces) {
    const { name, bare } = readPair(piece);
    const starts =
      !bare &&
      isListParameter(usualName(name, list), list) &&
      !ENDS_IN_ESCAPE.test(previous.replace(/%5c/gi, '\\'));
    if (starts) conditions.push(piece);
    else conditions[conditions.length - 1] += `,${piece}`;
    previous = piece;
  }
  return conditions.map(readPair);
}

/** `status[]` and `status[0]` are `status`, and `$metadata[key]` is `$metadata.key`. */
export function usualName(name: string, list: ListDefinition): string {
  if (!name.endsWith(']') || list.parameters.has(name)) return name;
  const array = list.others.names.has(name) ? undefined : arrayNameOf(name);
  // A metadata key may itself end in an index.
  const isKey = name.startsWith(METADATA_PREFIX) && !name.endsWith('[]');
  const usual = array !== undefined && !isKey && isReservedName(array, list) ? array : name;
  return list.offers.has('$metadata') ? dottedMetadataName(usual) : usual;
}

/** The parameters that one pair of a query string stands for, each under its usual name. */
export function usualSpelling(pair: QueryPair, list: ListDefinition): QueryPair[] {
  const pairs = list.convention.fieldParameters === 'patterns' ? splitAtCommas(pair, list) : [pair];
  return pairs.map((each) =>
    each.name.endsWith(']') ? { ...each, name: usualName(each.name, list) } : each,
  );
}
