import { isRecord } from '#core';
import type { ListParameter, ListRequest } from '../conventions/list-convention.js';
import { ListInputErrors } from '../conventions/list-input.errors.js';
import { checkFilter } from '../filter/check-filter.js';
import { ListErrors } from '../list.errors.js';
import { Phrases, shown } from '../phrases.js';
import type { Filter } from '../query/filter.js';
import type { OrderTerm } from '../query/list-query.js';
import { checkOrder, sameOrder } from './order.js';
import type { QueryInput } from './query-input.js';

/** The name for errors: that of the request's one parameter with the role, or else the usual one. */
function sourceOf({ query, list }: QueryInput, role: ListParameter['role'], usual: string): string {
  const names = [...query.given.keys()].filter((name) => list.parameters.get(name)?.role === role);
  return names.length === 1 && names[0] !== list.tokenParameter ? (names[0] as string) : usual;
}

function orderOf(order: unknown, input: QueryInput): readonly OrderTerm[] | undefined {
  if (order === input.standingOrder) return input.standingOrder;
  const { offer, limits, fixedOrder } = input.list;
  const name = sourceOf(input, 'order', 'order');
  if (!Array.isArray(order) || !order.every(isRecord))
    throw ListInputErrors.ORDER_INVALID({ name, expected: Phrases.orderTerms }, { field: name });
  if (order.length === 0) return undefined;
  const terms = order.map(({ field, direction }) => {
    const parts = [shown(field), shown(direction ?? 'asc')];
    return { text: parts.join(' '), parts };
  });
  const grammar = { fields: offer.sortable, maxFields: limits.orderFields, parameter: name };
  const checked = checkOrder(terms, grammar);
  if (fixedOrder && !sameOrder(checked, offer.defaultOrder))
    throw ListErrors.ORDER_FIXED({ name }, { field: name });
  return checked;
}

function filterOf(filter: unknown, input: QueryInput): Filter {
  const { fields, limits } = input.list;
  return checkFilter(
    filter,
    { fields, limits, parameter: sourceOf(input, 'filter', 'filter') },
    input.parsedFilters,
  );
}

function sizeOf(size: unknown, input: QueryInput): number {
  const max = input.offer.maxPageSize;
  if (typeof size === 'number' && size >= 1 && Number.isInteger(Math.min(size, max)))
    return Math.min(size, max);
  const name = sourceOf(input, 'page', 'size');
  throw ListErrors.PAGE_SIZE_INVALID({ name, max }, { field: name });
}

function offsetOf(offset: unknown, input: QueryInput): number | undefined {
  const { paged, tokenParameter, offer } = input.list;
  // Any other list would start at its first row, whatever the offset.
  const max = paged && !tokenParameter ? offer.maxOffset : 0;
  if (typeof offset === 'number' && Number.isInteger(offset) && offset >= 0 && offset <= max) return offset;
  return input.refuseFormat(sourceOf(input, 'page', 'offset'), Phrases.wholeNumber(0, max));
}

function showAllOf(showAll: unknown, input: QueryInput): boolean | undefined {
  return typeof showAll === 'boolean'
    ? showAll
    : input.refuseFormat('showAll', Phrases.oneOf(['true', 'false']));
}

/** Asks the route's convention, and holds its answer to what the route allows. It may have come straight from a caller. */
export function readRequest(input: QueryInput): ListRequest {
  const { convention, place } = input.list;
  const request: unknown = input.attempt(() => convention.read(input)) ?? {};
  if (!isRecord(request) || typeof request.then === 'function')
    throw new TypeError(`${place}: the convention's read() must return an object, and not a promise.`);
  const check = <T>(value: unknown, read: (value: unknown, input: QueryInput) => T): T | undefined =>
    value === undefined || value === null ? undefined : input.attempt(() => read(value, input));
  return {
    order: check(request.order, orderOf),
    filter: check(request.filter, filterOf),
    size: check(request.size, sizeOf),
    offset: check(request.offset, offsetOf),
    showAll: check(request.showAll, showAllOf),
  };
}
