import type { ListConvention } from './list-convention.js';
import {
  filterParameter,
  orderParameter,
  showAllParameter,
  splitAtSpaces,
  tokenParameter,
} from './parameters.js';
import { objectOf, TOKEN } from './schemas.js';

export const aipConvention: ListConvention = {
  tokenParameter: 'page_token',
  counts: false,
  defaultPageSize: 100,
  reasons: {
    ORDER_BY_INVALID: 'INVALID_ORDER_BY',
    FILTER_INVALID: 'INVALID_FILTER',
    PAGE_SIZE_INVALID: 'INVALID_PAGE_SIZE',
    PAGE_SIZE_TOO_LARGE: 'INVALID_PAGE_SIZE',
    PAGE_TOKEN_INVALID: 'INVALID_PAGE_TOKEN',
    PAGE_TOKEN_EXPIRED: 'INVALID_PAGE_TOKEN',
  },

  parameters: (offer) => [
    {
      name: 'page_size',
      role: 'page',
      description: `The number of items in a page. More than ${offer.maxPageSize} is lowered to that.`,
      schema: { type: 'integer', minimum: 1, default: offer.defaultPageSize },
    },
    tokenParameter('page_token', 'The `nextPageToken` of the page before.'),
    orderParameter('order_by', offer, ' '),
    filterParameter(offer, ' `AND` mixed with `OR` needs parentheses.'),
    ...(offer.defaultFilter ? [showAllParameter('showall', offer)] : []),
  ],

  read: (input) => ({
    order: input.order('order_by', splitAtSpaces),
    size: input.pageSize('page_size', { lower: true }),
    filter: input.filter('filter', { explicitGrouping: true }),
    showAll: input.flag('showall'),
  }),

  write: (page) => ({ items: page.items, nextPageToken: page.token('next') }),

  schema: (item) => objectOf({ items: { type: 'array', items: item }, nextPageToken: TOKEN }),
};
