import { isRecord, isStorableText } from '#core';
import { Phrases, shown, typePhrase } from '../phrases.js';
import type { Filter, FilterValue, PatternPart } from '../query/filter.js';
import { matches, type Inequality } from './conditions.js';
import { bound, conditionOf, oneOf, wholeDay, type FilterField } from './filter-field.js';
import { FilterErrors } from './filter.errors.js';
import { membersInAnyCase, readLiteral } from './literal.js';
import type { FilterGrammar } from './parse-filter.js';

const isPatternPart = (part: unknown): part is PatternPart =>
  part === 'any' || part === 'one' || (isRecord(part) && typeof part.text === 'string');

/** Reads the values that a convention gave for one field as their text would be read: by the field's declared type. */
export class CheckedValues {
  constructor(
    private readonly name: string,
    private readonly field: FilterField,
    private readonly ignoreCase: boolean,
    private readonly grammar: FilterGrammar,
  ) {}

  oneOf(given: readonly unknown[]): Filter {
    const { field } = this;
    const texts = Array.from(given, (value) => this.textOf(value));
    const dates = texts.flatMap((text) => wholeDay(field, text) ?? []);
    const values = texts.flatMap((text) => (wholeDay(field, text) ? [] : this.valuesOf(text)));
    return oneOf(field, values, dates, this.ignoreCase && field.type === 'string');
  }

  bound(operator: Inequality, value: unknown): Filter {
    return bound(this.field, operator, this.textOf(value), this.ignoreCase) ?? this.refuse(value);
  }

  /** `undefined` for anything but a pattern. */
  match(pattern: unknown): Extract<Filter, { kind: 'match' }> | undefined {
    const parts: unknown[] | undefined = Array.isArray(pattern) ? Array.from(pattern) : undefined;
    if (!parts?.every(isPatternPart)) return undefined;
    this.textOf(parts.map((part) => (typeof part === 'string' ? '*' : part.text)).join(''));
    const copies = parts.map((part) => (typeof part === 'string' ? part : { text: part.text }));
    return matches(conditionOf(this.field), copies, this.ignoreCase);
  }

  private valuesOf(text: string): FilterValue[] {
    const { type } = this.field;
    if (typeof type === 'string' || !this.ignoreCase) return [readLiteral(type, text) ?? this.refuse(text)];
    const members = membersInAnyCase(type, text);
    return members.length > 0 ? members : this.refuse(text);
  }

  private textOf(value: unknown): string {
    // Past 2^53, a number has already lost digits.
    const isExactNumber = typeof value === 'number' && Math.abs(value) <= Number.MAX_SAFE_INTEGER;
    if (!isExactNumber && !['string', 'boolean', 'bigint'].includes(typeof value)) this.refuse(value);
    const text = String(value);
    const { limits, parameter } = this.grammar;
    if (text.length > limits.filterLength) {
      const limit = { name: this.name, max: limits.filterLength, unit: Phrases.characters };
      throw FilterErrors.FILTER_TOO_MANY_VALUES(limit, { field: parameter });
    }
    return isStorableText(text) ? text : this.refuse(text);
  }

  private refuse(value: unknown): never {
    const found = { name: this.name, value: shown(value), expected: typePhrase(this.field.type) };
    throw FilterErrors.FILTER_VALUE_INVALID(found, { field: this.grammar.parameter });
  }
}
