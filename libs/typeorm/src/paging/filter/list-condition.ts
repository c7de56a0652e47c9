import type { ListQuery } from '#listing';
import type { Bind } from '../../dialects/dialect.js';
import type { SqlField } from '../../dialects/sql-field.js';
import type { FieldResolver } from '../source/resolve-field.js';
import { ConditionWriter } from './condition-tree.js';
import { FilterFields } from './filter-fields.js';
import { comparisonsOf, FilterReader } from './filter-reader.js';
import { searchFilters } from './search-filters.js';

/** A query's filter and search, ready to be written as SQL. */
export interface ListCondition {
  /** Every field that it names. */
  readonly resolved: readonly SqlField[];
  /** Those that are read from the list's own rows. */
  readonly fields: readonly SqlField[];
  readonly asksChildren: boolean;
  /** SQL that names all that it reads from the builder's own tables. */
  readonly reads: string;
  /** Conditions that must all hold. */
  write(bind: Bind): string[];
}

const NO_CONDITION: ListCondition = {
  resolved: [],
  fields: [],
  asksChildren: false,
  reads: '',
  write: () => [],
};

export function listCondition(
  resolver: FieldResolver,
  { filter, search }: Pick<ListQuery, 'filter' | 'search'>,
  toOneJoins: readonly string[] | undefined,
): ListCondition {
  const filters = [...(filter ? [filter] : []), ...(search ? searchFilters(search) : [])];
  if (filters.length === 0) return NO_CONDITION;
  const names = filters.flatMap(comparisonsOf).map(({ field }) => field);
  const fields = new FilterFields(resolver, names, toOneJoins);
  const conditions = filters.map((each) =>
    new FilterReader(fields, resolver.dialect.conditions, each !== filter).read(each),
  );
  const { all, ofRows, reads } = fields;
  return {
    resolved: all,
    fields: ofRows.filter(({ array, jsonPath }) => !array && !jsonPath),
    asksChildren: ofRows.length < all.length,
    reads,
    write(bind) {
      const writer = new ConditionWriter(bind);
      return conditions.map((each) => writer.write(each));
    },
  };
}
