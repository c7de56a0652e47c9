import { isStorableText } from '#core';
import { FilterErrors } from '../filter/filter.errors.js';
import { ListErrors } from '../list.errors.js';
import { Phrases, typePhrase } from '../phrases.js';
import type { Search } from '../query/list-query.js';
import type { QueryInput } from './query-input.js';

// A quote opens a phrase only at the start of a word, so that O'Brien and 5" are words. Phones send curly quotes.
const TERM = /["“]([^"”]*)(?:["”]|$)|['‘](.*?)['’](?=\s|$)|\S+/gs;

function termsOf(text: string): string[] {
  const terms = Array.from(text.matchAll(TERM), ([word, double, single]) =>
    (double ?? single ?? word).trim(),
  );
  return terms.filter(Boolean);
}

/** `undefined` if the route has no search, or the request has no words for it. */
export function readSearch(input: QueryInput): Search | undefined {
  const { search, limits } = input.list;
  if (!search) return undefined;
  const { parameter: name, fields } = search;
  const [text, repeated] = input.values(name);
  if (text === undefined) return undefined;
  const details = { field: name };
  if (repeated) return input.refuse(ListErrors.LIST_PARAMETER_REPEATED({ name }, details));
  if (text.length > limits.searchLength) {
    const limit = { name, max: limits.searchLength, unit: Phrases.characters };
    return input.refuse(FilterErrors.FILTER_TOO_MANY_VALUES(limit, details));
  }
  if (!isStorableText(text)) return input.refuseFormat(name, typePhrase('string'));
  const terms = termsOf(text);
  if (terms.length > limits.searchWords) {
    const limit = { name, max: limits.searchWords, unit: Phrases.words };
    return input.refuse(FilterErrors.FILTER_TOO_MANY_VALUES(limit, details));
  }
  return terms.length > 0 ? { fields, terms: [...new Set(terms)] } : undefined;
}
