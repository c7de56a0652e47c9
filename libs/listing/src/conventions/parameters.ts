import type { ListOffer, ListParameter } from './list-convention.js';

export function pageSizeParameter(name: string, offer: ListOffer): ListParameter {
  const schema = { type: 'integer', minimum: 1, maximum: offer.maxPageSize, default: offer.defaultPageSize };
  return { name, role: 'page', description: 'The number of items in a page.', schema };
}

export function tokenParameter(name: string, source: string): ListParameter {
  const description = `${source} Send it with the same filters as the request that returned it.`;
  return { name, role: 'page', description, schema: { type: 'string' } };
}

/** An order of several fields, where `separator` stands between a field and its direction. */
export function orderParameter(name: string, offer: ListOffer, separator: string): ListParameter {
  const fields = offer.sortable.map((field) => `\`${field}\``).join(', ');
  const standing = offer.defaultOrder.map(({ field, direction }) => field + separator + direction).join(',');
  const form = `\`field\`, \`field${separator}asc\` or \`field${separator}desc\``;
  const description = `Terms separated by commas, each ${form}. Fields: ${fields}. Default: \`${standing}\`.`;
  return { name, role: 'order', description, schema: { type: 'string' } };
}

export function filterParameter(offer: ListOffer, note = ''): ListParameter {
  const fields = Object.entries(offer.filterable).map(
    ([name, type]) => `\`${name}\` (${typeof type === 'string' ? type : type.join(' | ')})`,
  );
  const description = [
    'Comparisons of the form `field operator value`, joined by `AND`, `OR`, `NOT` and parentheses.' + note,
    'Operators: `=`, `!=`, `<`, `<=`, `>`, `>=`, `IN {a, b}`, `BETWEEN {a, b}`, and for text `BEGINSWITH`, ' +
      '`ENDSWITH`, `CONTAINS` and `LIKE`. `[c]` after an operator ignores case.',
    'On a field with several values, `ANY`, `ALL` or `NONE` may stand before a comparison.',
    `Fields: ${fields.join(', ')}.`,
  ].join('\n\n');
  return { name: 'filter', role: 'filter', description, schema: { type: 'string' } };
}

export function showAllParameter(name: string, { defaultFilter }: ListOffer): ListParameter {
  const description = defaultFilter
    ? `Lifts the default filter, \`${defaultFilter}\`.`
    : 'Changes nothing here, since this list has no default filter.';
  return { name, description, schema: { type: 'boolean' } };
}

export function splitAtSpaces(term: string): string[] {
  return term.split(/\s+/);
}
