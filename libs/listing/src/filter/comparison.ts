import { isStorableText } from '#core';
import { Phrases, typePhrase } from '../phrases.js';
import type { Filter, FilterOperator, FilterValue, PatternPart } from '../query/filter.js';
import { join, matches, not, type Inequality } from './conditions.js';
import { allowedOperators, bound, conditionOf, oneOf, wholeDay, type FilterField } from './filter-field.js';
import { isNullWord, membersInAnyCase, readLiteral } from './literal.js';
import { operatorFor } from './operators.js';
import type { Literal, Scanner } from './scanner.js';

const OPERATOR = /==|!=|<>|<=|>=|=<|=>|[=<>]|[a-z]+\b/iy;
const NOT = /not\b/iy;
const MODIFIER = /\[[a-z]{1,3}\]/iy;
const COMMA = /,/y;
const OPENER = /[{(]/y;
const CLOSERS = { '}': /\}/y, ')': /\)/y };

const isNull = ({ quoted, text }: Literal): boolean => !quoted && isNullWord(text);

/** Reads what follows a field's name: its operator and its values. */
export class Comparison {
  private ignoreCase = false;

  constructor(
    private readonly scanner: Scanner,
    private readonly field: FilterField,
    private readonly maxSetSize: number,
  ) {}

  /** `underNot` is whether a `NOT`, `ALL` or `NONE` stands before the comparison. */
  read(underNot: boolean): Filter {
    const { scanner, field } = this;
    const negated = scanner.take(NOT) !== undefined;
    const start = scanner.position;
    const operator = operatorFor(field.type, scanner.take(OPERATOR) ?? '');
    const allowed = allowedOperators(field);
    if (!operator || !allowed.includes(operator)) throw scanner.unexpected(Phrases.oneOf(allowed), start);
    // `NOT a = 1` is `a != 1` in other words, and scans as much.
    if ((negated || underNot) && !allowed.includes('!=')) throw scanner.negated(allowed, start);
    this.readModifier();
    const condition = this.readOperands(operator);
    if (negated === (operator === '!=')) return condition;
    return field.field.includes('.') ? { ...not(condition), member: 'same' } : not(condition);
  }

  private readModifier(): void {
    const start = this.scanner.position;
    const modifier = this.scanner.take(MODIFIER);
    if (!modifier) return;
    const { type } = this.field;
    if (type !== 'string' && typeof type === 'string') throw this.scanner.unexpected(typePhrase(type), start);
    if (modifier.toLowerCase() !== '[c]') throw this.scanner.unexpected('[c]', start);
    this.ignoreCase = true;
  }

  private readOperands(operator: FilterOperator): Filter {
    switch (operator) {
      case '=':
      case '!=':
        return this.equalsAny([this.scanner.literal()]);
      case 'IN':
        return this.equalsAny(this.readSet());
      case 'BETWEEN':
        return this.readRange();
      case 'BEGINSWITH':
        return this.readMatch(({ text }) => [{ text }, 'any']);
      case 'ENDSWITH':
        return this.readMatch(({ text }) => ['any', { text }]);
      case 'CONTAINS':
        return this.readMatch(({ text }) => ['any', { text }, 'any']);
      case 'LIKE':
        return this.readMatch(({ pattern }) => pattern);
      default:
        return this.readBound(operator);
    }
  }

  private readSet(): Literal[] {
    return this.inBraces(() => {
      const literals = [this.scanner.literal()];
      while (this.scanner.take(COMMA)) {
        if (literals.length === this.maxSetSize)
          throw this.scanner.tooLarge(this.maxSetSize, Phrases.setValues);
        literals.push(this.scanner.literal());
      }
      return literals;
    });
  }

  private readRange(): Filter {
    return this.inBraces(() => {
      const low = this.readBound('>=');
      if (!this.scanner.take(COMMA)) throw this.scanner.unexpected('","');
      return join('and', [low, this.readBound('<=')]);
    });
  }

  private inBraces<T>(read: () => T): T {
    const opener = this.scanner.take(OPENER);
    if (!opener) throw this.scanner.unexpected('"{"');
    const content = read();
    const closer = opener === '{' ? '}' : ')';
    if (!this.scanner.take(CLOSERS[closer])) throw this.scanner.unexpected(`"${closer}"`);
    return content;
  }

  private readBound(operator: Inequality): Filter {
    const literal = this.readNotNull();
    return bound(this.field, operator, literal.text, this.ignoreCase) ?? this.refuse(literal);
  }

  private readMatch(toPattern: (literal: Literal) => readonly PatternPart[]): Filter {
    const literal = this.readNotNull();
    if (!isStorableText(literal.text)) this.refuse(literal);
    return matches(conditionOf(this.field), toPattern(literal), this.ignoreCase);
  }

  private readNotNull(): Literal {
    const literal = this.scanner.literal();
    if (isNull(literal)) throw this.scanner.unexpected(Phrases.notNull, literal.start);
    return literal;
  }

  private equalsAny(literals: readonly Literal[]): Filter {
    const dates = literals.flatMap(({ text }) => wholeDay(this.field, text) ?? []);
    const values = literals.flatMap((each) => (wholeDay(this.field, each.text) ? [] : this.valuesOf(each)));
    return oneOf(this.field, values, dates, this.ignoreCase && this.field.type === 'string');
  }

  private valuesOf(literal: Literal): (FilterValue | null)[] {
    const { type } = this.field;
    if (isNull(literal)) return [null];
    if (typeof type === 'string' || !this.ignoreCase) {
      return [readLiteral(type, literal.text) ?? this.refuse(literal)];
    }
    const members = membersInAnyCase(type, literal.text);
    return members.length > 0 ? members : this.refuse(literal);
  }

  private refuse(literal: Literal): never {
    throw this.scanner.unexpected(typePhrase(this.field.type), literal.start);
  }
}
