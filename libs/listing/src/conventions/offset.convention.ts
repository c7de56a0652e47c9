import { ListErrors } from '../list.errors.js';
import type { ListConvention, ListInput } from './list-convention.js';
import { filterParameter, orderParameter, pageSizeParameter, showAllParameter } from './parameters.js';
import { pageOf, TOTAL, wholeNumber } from './schemas.js';

function readCount(input: ListInput): number | undefined {
  const [count, limit] = [input.pageSize('count'), input.pageSize('limit')];
  if (count === undefined || limit === undefined || count === limit) return count ?? limit;
  return input.refuse(ListErrors.PAGE_SIZE_AMBIGUOUS({ field: 'limit' }));
}

export const offsetConvention: ListConvention = {
  parameters: (offer) => [
    pageSizeParameter('count', offer),
    {
      name: 'limit',
      role: 'page',
      description: 'Another name for `count`.',
      schema: { ...wholeNumber(1), maximum: offer.maxPageSize },
    },
    {
      name: 'offset',
      role: 'page',
      description: 'The number of items to skip.',
      schema: { ...wholeNumber(0), maximum: offer.maxOffset, default: 0 },
    },
    orderParameter('order_by', offer, ':'),
    filterParameter(offer),
    showAllParameter('showall', offer),
  ],

  read: (input) => ({
    order: input.order('order_by', (term) => term.split(':')),
    size: readCount(input),
    offset: input.integer('offset', 0, input.offer.maxOffset),
    filter: input.filter('filter'),
    showAll: input.flag('showall'),
  }),

  write: ({ items, offset, size, total }) => ({
    data: items,
    pagination: { offset, count: size, total_count: total },
  }),

  schema: (item) => pageOf(item, { offset: wholeNumber(0), count: wholeNumber(1), total_count: TOTAL }),
};
