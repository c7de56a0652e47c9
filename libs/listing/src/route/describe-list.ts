import type { DeclaredError } from '#core';
import type { OperationDocs } from '#http';
import { renameReason } from '../conventions/rename-reason.js';
import { FilterErrors } from '../filter/filter.errors.js';
import { ListErrors } from '../list.errors.js';
import { ENTITY_PARAMETERS } from '../request/entity-parameters.js';
import type { ListDefinition } from './list-definition.js';

function errorsOf(list: ListDefinition): DeclaredError[] {
  const filters =
    list.fields.size > 0 ||
    list.search ||
    list.offers.size > 0 ||
    [...list.withheld.values()].includes('filter');
  return [
    list.fixedOrder ? ListErrors.ORDER_FIXED : ListErrors.ORDER_BY_INVALID,
    ...(list.parameters.get('sort')?.role === 'order' ? [ListErrors.SORT_INVALID] : []),
    ...(list.withheld.get('sort') === 'order' ? [ListErrors.SORT_FIXED] : []),
    ...(list.paged ? [ListErrors.PAGE_SIZE_INVALID, ListErrors.PAGE_SIZE_TOO_LARGE] : []),
    ...(list.tokenParameter
      ? [ListErrors.PAGE_TOKEN_INVALID, ListErrors.PAGE_TOKEN_EXPIRED, ListErrors.SORT_VALUE_TOO_LONG]
      : []),
    ...(filters ? [FilterErrors.FILTER_SYNTAX] : []),
    ListErrors.UNKNOWN_PARAMETER,
    ListErrors.LIST_PARAMETER_INVALID,
  ];
}

/** Adds what pages and exports have in common: parameters and errors. */
export function describeList(docs: OperationDocs, list: ListDefinition): void {
  for (const { role, ...parameter } of list.parameters.values())
    docs.parameters.push({ ...parameter, in: 'query' });
  if (list.offers.has('$metadata')) {
    docs.parameters.push({ name: '$metadata', in: 'query', ...ENTITY_PARAMETERS.$metadata });
  }
  const definitions = errorsOf(list).map(({ definition }) => renameReason(definition, list.convention));
  for (const definition of definitions) {
    if (docs.errors.every((error) => error.definition.reason !== definition.reason))
      docs.errors.push({ definition });
  }
}
