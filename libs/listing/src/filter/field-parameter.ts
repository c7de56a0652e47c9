import { isStorableText, type Translations } from '#core';
import type { Limits } from '../list-limits.js';
import { Phrases, typePhrase } from '../phrases.js';
import type { Filter, FilterOperator, FilterValue, PatternPart } from '../query/filter.js';
import { isOrdered, join, matches, type Inequality } from './conditions.js';
import { allowedOperators, bound, conditionOf, oneOf, wholeDay, type FilterField } from './filter-field.js';
import { FilterErrors } from './filter.errors.js';
import { isNullWord, readLiteral } from './literal.js';
import { operatorOfPattern } from './operators.js';

// In text, dots are a range only as a pair between two ends: "Wait..." is a value.
const TEXT_RANGE = /(?<=[^.\\])\.\.(?=[^.])/;
const PATTERN_PIECE = /\\[\\*.,]|[^\\*]+|[\\*]/g;

const unescape = (text: string): string => text.replace(/\\([\\*.,])/g, '$1');

/** A query parameter named after a field, such as `status=SETTLED`. Repeated, it takes any of its values. */
export class FieldParameter {
  constructor(
    private readonly name: string,
    private readonly field: FilterField,
    private readonly limits: Limits,
  ) {}

  equality(texts: readonly string[]): Filter {
    this.limit(texts.length, this.limits.filterSetSize, Phrases.setValues);
    if (texts.length === 1 || !this.allows('IN')) this.need('=');
    const dates = texts.flatMap((text) => wholeDay(this.field, text) ?? []);
    const values = texts.filter((text) => !wholeDay(this.field, text)).map((text) => this.value(text));
    return oneOf(this.field, values, dates);
  }

  /** Also reads `low..high` and `abc*`. */
  pattern(texts: readonly string[]): Filter {
    const plain: string[] = [];
    const operands: Filter[] = [];
    for (const text of texts) {
      const condition = this.range(text) ?? this.wildcard(text);
      if (condition) operands.push(condition);
      else plain.push(this.field.type === 'string' ? unescape(text) : text);
    }
    this.limit(operands.length, this.limits.filterComparisons, Phrases.comparisons);
    if (plain.length > 0) operands.push(this.equality(plain));
    return join('or', operands);
  }

  private value(text: string): FilterValue | null {
    this.limit(text.length, this.limits.filterLength, Phrases.characters);
    return readLiteral(this.field.type, text) ?? (isNullWord(text) ? null : this.refuse(text));
  }

  private range(text: string): Filter | undefined {
    const { type } = this.field;
    const ends = text.split(type === 'string' ? TEXT_RANGE : '..');
    if (ends.length === 1 || !isOrdered(type)) return undefined;
    const [low = '', high = ''] = ends.map((end) => end.trim());
    if (ends.length > 2 || !(low || high) || text.includes('...')) this.refuse(text, Phrases.range);
    if (low && high && !(this.allows('>=') && this.allows('<='))) this.need('BETWEEN');
    else if (!low || !high) this.need(low ? '>=' : '<=');
    return join('and', [...this.bound('>=', low), ...this.bound('<=', high)]);
  }

  private bound(operator: Inequality, text: string): Filter[] {
    if (!text) return [];
    this.limit(text.length, this.limits.filterLength, Phrases.characters);
    return [bound(this.field, operator, unescape(text)) ?? this.refuse(text)];
  }

  private wildcard(text: string): Filter | undefined {
    if (this.field.type !== 'string') return undefined;
    this.limit(text.length, this.limits.filterLength, Phrases.characters);
    const pieces = text.match(PATTERN_PIECE) ?? [];
    const parts = pieces.map((piece): PatternPart => (piece === '*' ? 'any' : { text: unescape(piece) }));
    if (!parts.includes('any')) return undefined;
    if (!this.allows('LIKE')) this.need(operatorOfPattern(parts));
    return isStorableText(text) ? matches(conditionOf(this.field), parts) : this.refuse(text);
  }

  private allows(operator: FilterOperator): boolean {
    return allowedOperators(this.field).includes(operator);
  }

  /** Throws unless the route allows the operator on the field. */
  need(operator: FilterOperator): void {
    if (this.allows(operator)) return;
    const { name } = this;
    const allowed = allowedOperators(this.field).join(', ');
    throw FilterErrors.FILTER_OPERATOR_NOT_ALLOWED({ name, operator, allowed }, { field: name });
  }

  private limit(count: number, max: number, unit: Translations): void {
    const { name } = this;
    if (count > max) throw FilterErrors.FILTER_TOO_MANY_VALUES({ name, max, unit }, { field: name });
  }

  private refuse(value: string, expected = typePhrase(this.field.type)): never {
    throw FilterErrors.FILTER_VALUE_INVALID({ name: this.name, value, expected }, { field: this.name });
  }
}
