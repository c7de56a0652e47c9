import { ListErrors } from '../list.errors.js';
import type { OrderTerm } from '../query/list-query.js';
import { readDirection } from '../request/order.js';
import type { ListConvention, ListInput } from './list-convention.js';
import { filterParameter, pageSizeParameter, showAllParameter, tokenParameter } from './parameters.js';
import { pageOf, TOKEN, TOTAL, wholeNumber } from './schemas.js';

function readField(input: ListInput): string | undefined {
  const values = input.values('order_by');
  const { sortable } = input.offer;
  const value = values.join(', ');
  if (!value) return undefined;
  if (sortable.includes(value)) return value;
  const error = ListErrors.ORDER_BY_INVALID({ value, allowed: sortable.join(', ') }, { field: 'order_by' });
  return input.refuse(error);
}

function readSort(input: ListInput): OrderTerm['direction'] | undefined {
  const value = input.values('sort').join(', ');
  if (!value) return undefined;
  return readDirection(value) ?? input.refuse(ListErrors.SORT_INVALID({ value }, { field: 'sort' }));
}

function readOrder(input: ListInput): readonly OrderTerm[] {
  const [field, sort] = [readField(input), readSort(input)];
  const { standingOrder } = input;
  const [leading] = standingOrder;
  const direction = sort ?? leading?.direction ?? 'asc';
  if (field !== undefined && field !== leading?.field) return [{ field, direction }];
  if (direction === leading?.direction) return standingOrder;
  // A route's default may have several fields, which turn around together.
  return standingOrder.map((term) => ({ ...term, direction: term.direction === 'asc' ? 'desc' : 'asc' }));
}

export const guardiaConvention: ListConvention = {
  tokenParameter: 'page_token',
  link: true,
  temporalOnly: true,

  parameters: (offer) => [
    pageSizeParameter('page_size', offer),
    tokenParameter('page_token', 'Any of the four tokens in `pagination`.'),
    {
      name: 'order_by',
      role: 'order',
      description: 'The field to order by.',
      schema: { type: 'string', enum: offer.sortable, default: offer.defaultOrder[0]?.field },
    },
    {
      name: 'sort',
      role: 'order',
      description: 'The direction of the order.',
      schema: { type: 'string', enum: ['asc', 'desc'], default: offer.defaultOrder[0]?.direction },
    },
    filterParameter(offer),
    ...(offer.defaultFilter ? [showAllParameter('showall', offer)] : []),
  ],

  read: (input) => ({
    order: readOrder(input),
    size: input.pageSize('page_size'),
    filter: input.filter('filter'),
    showAll: input.flag('showall'),
  }),

  write: (page) => ({
    data: page.items,
    pagination: {
      page_size: page.size,
      total_count: page.total,
      next_page_token: page.token('next'),
      previous_page_token: page.token('previous'),
      first_page_token: page.token('first'),
      last_page_token: page.token('last'),
      has_next_page: page.hasNext,
      has_previous_page: page.hasPrevious,
    },
  }),

  schema: (item) =>
    pageOf(item, {
      page_size: wholeNumber(1),
      total_count: TOTAL,
      next_page_token: TOKEN,
      previous_page_token: TOKEN,
      first_page_token: TOKEN,
      last_page_token: TOKEN,
      has_next_page: { type: 'boolean' },
      has_previous_page: { type: 'boolean' },
    }),
};
