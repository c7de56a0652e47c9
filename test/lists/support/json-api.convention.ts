import type { ListConvention } from 'nestjs-guardia';

// GET /articles?sort=-created_at,title&page[size]=10&page[cursor]=…
export const jsonApi: ListConvention = {
  tokenParameter: 'page[cursor]',

  parameters: (offer) => [
    { name: 'page[size]', role: 'page', description: 'Items in a page.', schema: { type: 'integer' } },
    { name: 'page[cursor]', role: 'page', description: 'From `meta`.', schema: { type: 'string' } },
    { name: 'sort', role: 'order', description: offer.sortable.join(', '), schema: { type: 'string' } },
  ],

  read: (input) => ({
    size: input.pageSize('page[size]'),
    order: input.order('sort', (term) => (term.startsWith('-') ? [term.slice(1), 'desc'] : [term])),
  }),

  write: (page) => ({ data: page.items, meta: { total: page.total, next: page.token('next') } }),

  schema: (item) => ({
    type: 'object',
    properties: { data: { type: 'array', items: item }, meta: { type: 'object' } },
  }),
};
