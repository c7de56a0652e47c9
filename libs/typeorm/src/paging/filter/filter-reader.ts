import type { FieldCondition, Filter } from '#listing';
import type { Conditions } from '../../dialects/dialect.js';
import type { Collection } from './collection.js';
import { allOf, compileOnField, oneOf } from './compile-filter.js';
import type { Condition } from './condition-tree.js';
import type { FilterFields } from './filter-fields.js';
import { SqlFilterErrors } from './filter.errors.js';

type Comparison = Extract<Filter, FieldCondition>;
type OnField = Extract<Condition, { kind: 'field' }>;

function nodesOf(filter: Filter): Filter[] {
  if ('operands' in filter) return [filter, ...filter.operands.flatMap(nodesOf)];
  return filter.kind === 'not' ? [filter, ...nodesOf(filter.operand)] : [filter];
}

export const comparisonsOf = (filter: Filter): Comparison[] =>
  nodesOf(filter).filter((node) => 'field' in node);

/** Whether it has no negation, quantifier or scope, so that all of it speaks of one value. */
const isPlain = (filter: Filter): boolean =>
  nodesOf(filter).every(({ kind, member, scope }) => kind !== 'not' && !member && !scope);

const isContains = (comparison: Comparison): boolean =>
  comparison.kind === 'match' &&
  comparison.pattern.map((part) => (typeof part === 'string' ? part : 'text')).join() === 'any,text,any';

function textsOf(comparison: Comparison): readonly unknown[] {
  if (comparison.kind === 'match')
    return comparison.pattern.map((part) => typeof part === 'object' && part.text);
  if (comparison.kind === 'in') return comparison.values;
  return comparison.kind === 'compare' && comparison.operator === '=' ? [comparison.value] : [];
}

/** The fields of a to-one join are also NULL where it finds no row, although its subquery then has none. */
function orMissing(isNull: OnField): OnField {
  const last = isNull.within.at(-1);
  if (!last?.findsOne) return isNull;
  const within = isNull.within.slice(0, -1);
  const entered = within.map(({ alias }) => alias);
  return orMissing({
    kind: 'field',
    within,
    write: (bind) => `NOT ${last.exists(`(${isNull.write(bind)}) IS NOT TRUE`, entered)}`,
  });
}

/** Finds out which children, or members of an array, each part of a filter speaks of. */
export class FilterReader {
  constructor(
    private readonly fields: FilterFields,
    private readonly conditions: Conditions,
    private readonly isSearch: boolean,
  ) {}

  /** `inNotEqual` is whether the filter is what a `!=` or a `NOT IN` negates. */
  read(filter: Filter, inNotEqual = false): Condition {
    if (filter.scope) return { kind: 'alone', operand: this.read({ ...filter, scope: undefined }) };
    const comparisons = comparisonsOf(filter);
    const [first] = comparisons;
    const only = first && comparisons.every(({ field }) => field === first.field) ? first : undefined;
    if (filter.member === 'any') return this.quantified(filter, only);
    if (filter.kind === 'null') return this.isNull(filter, inNotEqual);
    if ('field' in filter && this.readsWholeText(filter)) return this.onWholeText(filter);
    if (only) {
      // With no quantifier, NULL is asked of an array itself, and all else of its members.
      const members = this.fields.isArray(only.field) && comparisons.some(({ kind }) => kind !== 'null');
      const condition = this.onField(filter, only, members);
      const hasOneValue =
        condition.within.length === 0 && nodesOf(filter).every(({ member }) => member !== 'any');
      const isUniform = comparisons.every((each) => each.kind !== 'null' && !this.readsWholeText(each));
      if (hasOneValue || (isPlain(filter) && isUniform)) return condition;
    }
    if ('operands' in filter)
      return { kind: filter.kind, operands: filter.operands.map((each) => this.read(each, inNotEqual)) };
    const sameChild = filter.member === 'same';
    const { operand } = filter as Extract<Filter, { kind: 'not' }>;
    return { kind: 'not', operand: this.read(operand, sameChild), sameChild };
  }

  /** A child's key is NULL where there is no child. `!= NULL` needs a child, whatever the column. */
  private isNull(filter: Comparison, inNotEqual: boolean): Condition {
    const isNull = orMissing(this.onField(filter, filter, false));
    if (isNull.within.length === 0) return isNull;
    const noChild: Condition = { kind: 'not', sameChild: true, operand: { ...isNull, write: () => '1 = 1' } };
    if (this.fields.isChildKey(filter.field)) return noChild;
    return inNotEqual ? { kind: 'or', operands: [isNull, noChild] } : isNull;
  }

  /** Of an array that is stored as text, `CONTAINS` reads that text. So does a value with the text's own punctuation. */
  private readsWholeText(comparison: Comparison): boolean {
    const column = !this.isSearch && comparison.type === 'string' && this.fields.textArray(comparison.field);
    // A transformer takes members, and could not convert the whole text.
    if (!column || (column.transformer && comparison.kind !== 'match')) return false;
    const punctuation = column.array ? /,/ : /[[\]]/;
    return isContains(comparison) || textsOf(comparison).some((text) => punctuation.test(String(text)));
  }

  private onWholeText(comparison: Comparison): Condition {
    const text = this.onField(comparison, comparison, false);
    // JSON escapes some characters of a member. Between commas, each member is part of the text as it is.
    if (isContains(comparison) && this.fields.textArray(comparison.field)?.array) return text;
    const member = this.onField(comparison, comparison, true);
    const members = member.within.at(-1) as Collection;
    return { ...text, write: (bind) => oneOf([text.write(bind), members.exists(member.write(bind), [])]) };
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

  private onField(filter: Filter, { field: name, type }: Comparison, members: boolean): OnField {
    const { within, field } = this.fields.target(name, type, members);
    return {
      kind: 'field',
      within,
      write: (bind) => compileOnField(this.conditions, field(bind), filter, bind),
    };
  }
}
