import { isStorableText } from '#core';
import { FilterErrors } from '../filter/filter.errors.js';
import { ListErrors } from '../list.errors.js';
import { Phrases, typePhrase } from '../phrases.js';
import type { Search } from '../query/list-query.js';
import { INVISIBLE_MARKS, SPACES } from '../query/search-characters.js';
import type { QueryInput } from './query-input.js';

const INVISIBLE = new RegExp(`[${INVISIBLE_MARKS}]+`, 'g');
const SPACE = new RegExp(`[${SPACES}]`, 'g');

// A quote opens a phrase only at the start of a word, so that O'Brien and 5" are words.
const TERM = new RegExp(
  [
    /["“”＂]([^"”＂]*)(?:["”＂]|$)/,
    /[„‟]([^"“”]*)(?:["“”]|$)/,
    /[«»]([^«»]*)(?:[«»]|$)/,
    /[「『]([^」』]*)(?:[」』]|$)/,
    /['‘’‚‛‹›](.*?)['‘’‹›](?= |$)/,
    /[^ ]+/,
  ]
    .map(({ source }) => source)
    .join('|'),
  'g',
);

/** Joiners and emoji selectors inside a word are part of its spelling, which an app's own data source may compare. */
function spellingOf(marks: string, at: number, text: string): string {
  const followsLetter = /[^\0-\x7f\s\p{P}]/u.test(text.charAt(at - 1));
  const isInside = /[^\s\p{P}]/u.test(text.charAt(at + marks.length));
  return followsLetter && isInside
    ? (marks.match(/\p{Join_Control}|\p{Variation_Selector}/gu) ?? []).join('')
    : '';
}

const tidy = (text: string): string =>
  text.replace(INVISIBLE, spellingOf).replace(SPACE, ' ').normalize('NFC');

function termsOf(text: string): string[] {
  const terms = Array.from(text.matchAll(TERM), ([word, ...phrases]) =>
    (phrases.find((phrase) => phrase !== undefined) ?? word).trim(),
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
  const tidied = tidy(text);
  if (Math.min(text.length, tidied.length) > limits.searchLength) {
    const limit = { name, max: limits.searchLength, unit: Phrases.characters };
    return input.refuse(FilterErrors.FILTER_TOO_MANY_VALUES(limit, details));
  }
  if (!isStorableText(text)) return input.refuseFormat(name, typePhrase('string'));
  const terms = termsOf(tidied);
  if (terms.length > limits.searchWords) {
    const limit = { name, max: limits.searchWords, unit: Phrases.words };
    return input.refuse(FilterErrors.FILTER_TOO_MANY_VALUES(limit, details));
  }
  return terms.length > 0 ? { fields, terms: [...new Set(terms)] } : undefined;
}
