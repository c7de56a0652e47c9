import type { FieldCondition, Filter, ListQuery } from '#listing';
import type { Bind, Conditions } from '../../dialects/dialect.js';
import type { SqlField } from '../../dialects/sql-field.js';
import type { FieldResolver } from '../source/resolve-field.js';
import { allOf, compileOnField } from './compile-filter.js';
import { writeCondition, type Condition } from './condition-tree.js';
import { FilterFields } from './filter-fields.js';
import { SqlFilterErrors } from './filter.errors.js';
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

type Comparison = Extract<Filter, FieldCondition>;

function comparisonsOf(filter: Filter): Comparison[] {
  if ('operands' in filter) return filter.operands.flatMap(comparisonsOf);
  return filter.kind === 'not' ? comparisonsOf(filter.operand) : [filter];
}

/** Whether it has no negation and no quantifier, so that all of it speaks of one value. */
const isPlain = (filter: Filter): boolean =>
  filter.kind !== 'not' && !filter.member && (!('operands' in filter) || filter.operands.every(isPlain));

class FilterReader {
  constructor(
    private readonly fields: FilterFields,
    private readonly conditions: Conditions,
  ) {}

  read(filter: Filter): Condition {
    const comparisons = comparisonsOf(filter);
    const [first] = comparisons;
    const only = first && comparisons.every(({ field }) => field === first.field) ? first : undefined;
    if (filter.member === 'any') return this.quantified(filter, only);
    if (only) {
      // With no quantifier, NULL is asked of an array itself, and all else of its members.
      const nulls = comparisons.filter(({ kind }) => kind === 'null').length;
      const members = this.fields.isArray(only.field) && nulls < comparisons.length;
      const condition = this.onField(filter, only, members);
      const hasOneValue = condition.within.length === 0 && !hasQuantifier(filter);
      if (hasOneValue || (isPlain(filter) && !(members && nulls > 0))) return condition;
    }
    if ('operands' in filter)
      return { kind: filter.kind, operands: filter.operands.map((each) => this.read(each)) };
    const { operand, member } = filter as Extract<Filter, { kind: 'not' }>;
    return { kind: 'not', operand: this.read(operand), sameChild: member === 'same' };
  }

  private quantified(filter: Filter, only: Comparison | undefined): Condition {
    if (!only) throw new TypeError("A condition with member: 'any' must compare exactly one field.");
    const operand = this.onField(filter, only, true);
    if (operand.within.length === 0) throw SqlFilterErrors.FILTER_QUANTIFIER_UNFIT({ field: only.field });
    const missing = this.fields.missingInChild(only.field);
    if (!missing) return { kind: 'alone', operand };
    // Such a child has no members to ask, but counts as one whose value is NULL.
    const asNull = this.onField(filter, only, false);
    const ifMissing: Condition = { ...asNull, write: (bind) => allOf([missing, asNull.write(bind)]) };
    return { kind: 'alone', operand: { kind: 'or', operands: [operand, ifMissing] } };
  }

  private onField(
    filter: Filter,
    { field: name, type }: Comparison,
    members: boolean,
  ): Extract<Condition, { kind: 'field' }> {
    const { within, field } = this.fields.target(name, type, members);
    return {
      kind: 'field',
      within,
      write: (bind) => compileOnField(this.conditions, field(bind), filter, bind),
    };
  }
}

function hasQuantifier(filter: Filter): boolean {
  if (filter.member === 'any') return true;
  return 'operands' in filter
    ? filter.operands.some(hasQuantifier)
    : filter.kind === 'not' && hasQuantifier(filter.operand);
}

export function listCondition(
  resolver: FieldResolver,
  { filter, search }: Pick<ListQuery, 'filter' | 'search'>,
  toOneJoins: readonly string[] | undefined,
): ListCondition {
  const filters = [...(filter ? [filter] : []), ...(search ? searchFilters(search) : [])];
  if (filters.length === 0) return NO_CONDITION;
  const names = filters.flatMap(comparisonsOf).map(({ field }) => field);
  const fields = new FilterFields(resolver, names, toOneJoins);
  const reader = new FilterReader(fields, resolver.dialect.conditions);
  const conditions = filters.map((each) => reader.read(each));
  const { all, ofRows, reads } = fields;
  return {
    resolved: all,
    fields: ofRows.filter(({ array, jsonPath }) => !array && !jsonPath),
    asksChildren: ofRows.length < all.length,
    reads,
    write: (bind) => conditions.map((each) => writeCondition(each, bind)),
  };
}
