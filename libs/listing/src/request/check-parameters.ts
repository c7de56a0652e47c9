import { MAX_FAULTS, type GuardiaError } from '#core';
import { FilterErrors } from '../filter/filter.errors.js';
import { ListErrors } from '../list.errors.js';
import { Phrases } from '../phrases.js';
import type { ListDefinition } from '../route/list-definition.js';
import { dottedMetadataName, METADATA_PREFIX } from './entity-parameters.js';
import type { QueryInput } from './query-input.js';
import { fieldParameter } from './read-filter.js';

const TOKEN_NAME = /^(?:(?:next|previous|first|last)_?)?page_?token$/i;

export function isListParameter(name: string, list: ListDefinition): boolean {
  if (list.parameters.has(name)) return true;
  const isMetadata = dottedMetadataName(name).startsWith(METADATA_PREFIX) && name !== METADATA_PREFIX;
  return (isMetadata && list.offers.has('$metadata')) || Boolean(fieldParameter(name, list));
}

/** Whether the list reads the name, or has a reason of its own to refuse it. */
export function isReservedName(name: string, list: ListDefinition): boolean {
  return (
    isListParameter(name, list) || list.withheld.has(name) || (!!list.tokenParameter && TOKEN_NAME.test(name))
  );
}

function whyRefused(name: string, list: ListDefinition): GuardiaError | undefined {
  const { others, tokenParameter, withheld } = list;
  // `tags[]` and `range[from]` belong to a parameter `tags` or `range`.
  const [owner = ''] = name.split('[', 1);
  if (others.names.has(name) || others.names.has(owner)) return undefined;
  const details = { field: name };
  const role = withheld.get(name);
  if (role === 'order') return ListErrors[name === 'sort' ? 'SORT_FIXED' : 'ORDER_FIXED']({ name }, details);
  if (role === 'filter') return FilterErrors.FILTER_NOT_OFFERED({ name }, details);
  if (tokenParameter && TOKEN_NAME.test(name)) {
    return ListErrors.PAGE_TOKEN_MISNAMED({ name, expected: tokenParameter }, details);
  }
  if (others.open && !role && !isReservedName(owner, list)) return undefined;
  if (list.convention.fieldParameters === 'patterns' && list.fields.size > 0 && !/^[_$]/.test(name)) {
    return FilterErrors.FILTER_FIELD_UNKNOWN({ name, allowed: [...list.fields.keys()].join(', ') }, details);
  }
  const metadata = list.offers.has('$metadata') ? [`${METADATA_PREFIX}<key>`] : [];
  const allowed = [...list.parameters.keys(), ...metadata].join(', ');
  return ListErrors.UNKNOWN_PARAMETER({ name, allowed }, details);
}

/** A client that sends the last page's null token back as empty must not be led to page one, and round again. */
function checkEmptyTokens(input: QueryInput): void {
  const { list, query } = input;
  if (!list.tokenParameter) return;
  for (const { name } of query.pairs) {
    if (input.faults.length >= MAX_FAULTS) return;
    if (query.given.has(name) || !TOKEN_NAME.test(name) || isListParameter(name, list)) continue;
    const error = input.faults.some(({ field }) => field === name) ? undefined : whyRefused(name, list);
    if (error) input.refuse(error);
  }
}

/** Refuses parameters that nothing would read: a misspelt filter must never give an unfiltered list. */
export function checkParameters(input: QueryInput): void {
  for (const [name, pairs] of input.query.given) {
    if (input.faults.length >= MAX_FAULTS) return;
    if (!isListParameter(name, input.list)) {
      const error = whyRefused(name, input.list);
      if (error) input.refuse(error);
    } else if (pairs.some((pair) => pair.garbled) && !input.faults.some(({ field }) => field === name)) {
      input.refuseFormat(name, Phrases.utf8);
    }
  }
  checkEmptyTokens(input);
}
