import type { Filter, Search } from '#listing';

/** One filter for each term, since different children may hold different terms. */
export function searchFilters({ fields, terms }: Search): Filter[] {
  return terms.map((text) => ({
    kind: 'or',
    operands: fields.map((field) => ({
      kind: 'match',
      field,
      type: 'string',
      pattern: ['any', { text }, 'any'],
      ignoreCase: true,
    })),
  }));
}
