import { isRecord, type Translations } from '#core';
import { ListInputErrors } from '../conventions/list-input.errors.js';
import { Phrases, shown } from '../phrases.js';
import type { Filter, FilterOperator } from '../query/filter.js';
import { CheckedValues } from './checked-values.js';
import { not, type Inequality } from './conditions.js';
import { allowedOperators, conditionOf, type FilterField } from './filter-field.js';
import { FilterErrors } from './filter.errors.js';
import { operatorOfPattern } from './operators.js';
import type { FilterGrammar } from './parse-filter.js';

type Node = Readonly<Record<string, unknown>>;

/** Where a node stands in its tree. */
interface Context {
  readonly parent?: unknown;
  /** The parentheses and `NOT`s that the filter's text would have around it. */
  readonly depth: number;
  readonly negated: boolean;
}

const KINDS = ['and', 'or', 'not', 'null', 'compare', 'in', 'match'];
const OPERATORS = ['=', '<', '<=', '>', '>='];

function fieldsOf(filter: Filter): string[] {
  if ('operands' in filter) return filter.operands.flatMap(fieldsOf);
  return filter.kind === 'not' ? fieldsOf(filter.operand) : [filter.field];
}

/** `BETWEEN` arrives as two comparisons. */
function isRange(kind: unknown, operands: readonly unknown[]): boolean {
  const [low, high] = operands.filter(isRecord);
  const areEnds = low?.operator === '>=' && high?.operator === '<=' && low.field === high.field;
  return kind === 'and' && operands.length === 2 && areEnds;
}

/** Builds a new tree, so that nothing reaches a data source unless it was checked. */
class FilterChecker {
  private comparisons = 0;

  constructor(
    private readonly grammar: FilterGrammar,
    private readonly parsed: ReadonlySet<unknown>,
  ) {}

  check(node: unknown, context: Context): Filter {
    if (this.parsed.has(node) && !context.negated) return node as Filter;
    if (!isRecord(node)) return this.refuse('filter', Phrases.object);
    const filter = this.checkKind(node, context);
    return { ...filter, ...this.checkMember(node, filter), ...(node.scope === 'own' && { scope: 'own' }) };
  }

  private checkMember({ kind, member }: Node, filter: Filter): Pick<Filter, 'member'> {
    if (member === undefined || member === null) return {};
    if (member === 'same' && kind === 'not') return { member };
    if (member === 'any' && new Set(fieldsOf(filter)).size === 1) return { member };
    return this.refuse('member', Phrases.member);
  }

  private checkKind(node: Node, { parent, depth, negated }: Context): Filter {
    const { kind, operands } = node;
    if (!KINDS.includes(kind as string)) this.refuse('kind', Phrases.oneOf(KINDS));
    const { filterDepth, filterComparisons } = this.grammar.limits;
    if (kind === 'not') {
      this.limit(depth + 1, filterDepth, Phrases.levels);
      return not(this.check(node.operand, { parent: kind, depth: depth + 1, negated: true }));
    }
    const isGroup = kind === 'and' || kind === 'or';
    if (isGroup && !Array.isArray(operands)) this.refuse('operands', Phrases.array);
    const list = isGroup ? (operands as unknown[]) : [];
    if (list.length === 0) this.limit(++this.comparisons, filterComparisons, Phrases.comparisons);
    if (!isGroup) return this.checkComparison(node, negated, parent === 'BETWEEN');
    const needsParentheses = parent !== undefined && parent !== 'not' && !(parent === 'or' && kind === 'and');
    const inside = {
      parent: isRange(kind, list) ? 'BETWEEN' : kind,
      depth: depth + Number(needsParentheses),
      negated,
    };
    this.limit(inside.depth, filterDepth, Phrases.levels);
    return { kind, operands: Array.from(list, (operand) => this.check(operand, inside)) };
  }

  private checkComparison(node: Node, negated: boolean, inRange: boolean): Filter {
    const [name, field] = this.findField(node.field);
    const allowed = allowedOperators(field);
    const need = (operator: FilterOperator, ...alike: (FilterOperator | false)[]): void => {
      if ([operator, ...alike].some((each) => each && allowed.includes(each))) return;
      throw FilterErrors.FILTER_OPERATOR_NOT_ALLOWED(
        { name, operator, allowed: allowed.join(', ') },
        this.details,
      );
    };
    if (negated) need('!=');
    const ignoreCase = node.ignoreCase ?? false;
    const hasCase = field.type === 'string' || typeof field.type !== 'string';
    if (ignoreCase !== false && !(ignoreCase === true && hasCase))
      this.refuse('ignoreCase', Phrases.oneOf(hasCase ? ['true', 'false'] : ['false']));
    const comparison = new CheckedValues(name, field, ignoreCase === true, this.grammar);

    if (node.kind === 'match') {
      const filter = comparison.match(node.pattern) ?? this.refuse('pattern', Phrases.pattern);
      need(operatorOfPattern(filter.pattern), 'LIKE');
      return filter;
    }
    if (node.kind === 'in') {
      need('IN');
      if (!Array.isArray(node.values)) return this.refuse('values', Phrases.array);
      this.limit(node.values.length, this.grammar.limits.filterSetSize, Phrases.setValues);
      return comparison.oneOf(node.values);
    }
    if (node.kind === 'null' || node.operator === '=') {
      need('=', 'IN', negated && '!=');
      return node.kind === 'null' ? { kind: 'null', ...conditionOf(field) } : comparison.oneOf([node.value]);
    }
    if (!OPERATORS.includes(node.operator as string)) this.refuse('operator', Phrases.oneOf(OPERATORS));
    need(node.operator as Inequality, inRange && 'BETWEEN');
    return comparison.bound(node.operator as Inequality, node.value);
  }

  /** A `Filter` has the data source's names, and an offer those of query strings. */
  private findField(name: unknown): [name: string, field: FilterField] {
    const fields = [...this.grammar.fields];
    const found = fields.find(([, { field }]) => field === name) ?? fields.find(([each]) => each === name);
    if (found) return found;
    if (fields.length === 0)
      throw FilterErrors.FILTER_NOT_OFFERED({ name: this.grammar.parameter }, this.details);
    const allowed = [...this.grammar.fields.keys()].join(', ');
    throw FilterErrors.FILTER_FIELD_UNKNOWN({ name: shown(name), allowed }, this.details);
  }

  private get details(): { field: string } {
    return { field: this.grammar.parameter };
  }

  private limit(count: number, max: number, unit: Translations): void {
    if (count > max)
      throw FilterErrors.FILTER_TOO_MANY_VALUES({ name: this.grammar.parameter, max, unit }, this.details);
  }

  private refuse(name: string, expected: Translations): never {
    throw ListInputErrors.FILTER_INVALID({ name, expected }, this.details);
  }
}

/**
 * Holds a tree that a convention made to the rules of a filter's text. Throws `FILTER_INVALID`. The trees in `parsed`
 * came from such a text.
 */
export function checkFilter(filter: unknown, grammar: FilterGrammar, parsed: ReadonlySet<unknown>): Filter {
  return new FilterChecker(grammar, parsed).check(filter, { depth: 0, negated: false });
}
