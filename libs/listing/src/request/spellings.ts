import type { ListDefinition } from '../route/list-definition.js';
import { isListParameter } from './check-parameters.js';
import { dottedMetadataName } from './entity-parameters.js';
import { readPair, type QueryPair } from './query-string.js';

// A comma that is percent-encoded, or that follows a backslash, is part of the value.
const ENDS_IN_ESCAPE = /(?<!\\)(?:\\\\)*\\$/;

function splitAtCommas(pair: QueryPair, list: ListDefinition): QueryPair[] {
  if (!pair.raw.includes(',') || !isListParameter(pair.name, list)) return [pair];
  const [first = '', ...pieces] = pair.raw.split(',');
  const conditions = [first];
  let previous = first;
  for (const piece of pieces) {
    const { name, bare } = readPair(piece);
    const starts =
      !bare && isListParameter(name, list) && !ENDS_IN_ESCAPE.test(previous.replace(/%5c/gi, '\\'));
    if (starts) conditions.push(piece);
    else conditions[conditions.length - 1] += `,${piece}`;
    previous = piece;
  }
  return conditions.map(readPair);
}

/** The parameters that one pair of a query string stands for, each under its usual name. */
export function usualSpelling(pair: QueryPair, list: ListDefinition): QueryPair[] {
  const pairs = list.convention.fieldParameters === 'patterns' ? splitAtCommas(pair, list) : [pair];
  if (!list.offers.has('$metadata')) return pairs;
  return pairs.map((each) => ({ ...each, name: dottedMetadataName(each.name) }));
}
