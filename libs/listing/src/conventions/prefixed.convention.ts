import type { ListConvention } from './list-convention.js';
import { orderParameter, pageSizeParameter, showAllParameter, splitAtSpaces } from './parameters.js';
import { pageOf, TOTAL, wholeNumber } from './schemas.js';

export const prefixedConvention: ListConvention = {
  fieldParameters: 'patterns',
  searchParameter: '_search',
  fieldsParameter: '_fields',

  parameters: (offer) => [
    {
      name: '_page',
      role: 'page',
      description: `The number of the page. At most ${offer.maxOffset} items can come before it.`,
      schema: { ...wholeNumber(1), default: 1 },
    },
    pageSizeParameter('_page_len', offer),
    orderParameter('_order', offer, ' '),
    ...(offer.defaultFilter ? [showAllParameter('_showall', offer)] : []),
  ],

  read(input) {
    const order = input.order('_order', splitAtSpaces);
    const size = input.pageSize('_page_len') ?? input.offer.defaultPageSize;
    const page = input.integer('_page', 1, Math.floor(input.offer.maxOffset / size) + 1) ?? 1;
    return { order, size, offset: (page - 1) * size, showAll: input.flag('_showall') };
  },

  write: ({ items, offset, size, total }) => ({
    data: items,
    pagination: { page: offset / size + 1, page_len: size, total_count: total },
  }),

  schema: (item) => pageOf(item, { page: wholeNumber(1), page_len: wholeNumber(1), total_count: TOTAL }),
};
