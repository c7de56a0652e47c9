import { isStorableText, type Translations } from '#core';
import type { Limits } from '../list-limits.js';
import { Phrases, typePhrase } from '../phrases.js';
import type { FieldCondition, Filter, FilterValue, PatternPart } from '../query/filter.js';
import { equalsAny, inequality, isOrdered, join, matches, type Inequality } from './conditions.js';
import { FilterErrors } from './filter.errors.js';
import { isNullWord, readLiteral } from './literal.js';

// In text, dots are a range only as a pair between two ends: "Wait..." is a value.
const TEXT_RANGE = /(?<=[^.\\])\.\.(?=[^.])/;
const PATTERN_PIECE = /\\[\\*.]|[^\\*]+|[\\*]/g;

const unescape = (text: string): string => text.replace(/\\([\\*.])/g, '$1');

/** A query parameter named after a field, such as `status=SETTLED`. Repeated, it takes any of its values. */
export class FieldParameter {
  constructor(
    private readonly name: string,
    private readonly field: FieldCondition,
    private readonly limits: Limits,
  ) {}

  equality(texts: readonly string[]): Filter {
    this.limit(texts.length, this.limits.filterSetSize, Phrases.setValues);
    const values = texts.map((text) => this.value(text));
    return equalsAny(this.field, values);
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
    return join('and', [...this.bound('>=', low), ...this.bound('<=', high)]);
  }

  private bound(operator: Inequality, text: string): Filter[] {
    if (!text) return [];
    this.limit(text.length, this.limits.filterLength, Phrases.characters);
    return [inequality(this.field, operator, unescape(text)) ?? this.refuse(text)];
  }

  private wildcard(text: string): Filter | undefined {
    if (this.field.type !== 'string') return undefined;
    this.limit(text.length, this.limits.filterLength, Phrases.characters);
    const pieces = text.match(PATTERN_PIECE) ?? [];
    const parts = pieces.map((piece): PatternPart => (piece === '*' ? 'any' : { text: unescape(piece) }));
    if (!parts.includes('any')) return undefined;
    return isStorableText(text) ? matches(this.field, parts) : this.refuse(text);
  }

  private limit(count: number, max: number, unit: Translations): void {
    const { name } = this;
    if (count > max) throw FilterErrors.FILTER_TOO_MANY_VALUES({ name, max, unit }, { field: name });
  }

  private refuse(value: string, expected = typePhrase(this.field.type)): never {
    throw FilterErrors.FILTER_VALUE_INVALID({ name: this.name, value, expected }, { field: this.name });
  }
}
