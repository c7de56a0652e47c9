import type { Filter, Search } from '#listing';

/** The term, if the comparison is one of a search, which also finds the term's other spellings. */
export const searchTermOf = (filter: Filter): string | undefined =>
  (filter as { searchTerm?: string }).searchTerm;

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
      searchTerm: text,
    })),
  }));
}
