import type { Limits } from '../list-limits.js';
import { Phrases } from '../phrases.js';
import type { Filter } from '../query/filter.js';
import { Comparison } from './comparison.js';
import { join, not } from './conditions.js';
import type { FilterFields } from './filter-field.js';
import { negates, quantify, QUANTIFIER } from './quantifiers.js';
import { Scanner } from './scanner.js';

export interface FilterGrammar {
  readonly fields: FilterFields;
  readonly limits: Limits;
  /** The query parameter that errors name. */
  readonly parameter: string;
  /** Refuses AND beside OR without parentheses. */
  readonly explicitGrouping?: boolean;
}

const NAME_CHARACTER = String.raw`[\p{L}\p{N}_$.\-]`;
const NAME = new RegExp(`${NAME_CHARACTER}+`, 'uy');
const OR = new RegExp(String.raw`\|\||or(?!${NAME_CHARACTER})`, 'iuy');
const AND = new RegExp(`&&|;|and(?!${NAME_CHARACTER})`, 'iuy');
const NOT = new RegExp(`!|not(?!${NAME_CHARACTER})`, 'iuy');
const QUANTIFIER_WORD = new RegExp(String.raw`(?:${QUANTIFIER.source})(?=\s)`, 'iy');
const OPEN = /\(/y;
const CLOSE = /\)/y;
const WHOLE_NAME = new RegExp(`^(?!not$)${NAME_CHARACTER}+$`, 'iu');

/** Whether a filter can spell the name. */
export function isFieldName(name: string): boolean {
  return WHOLE_NAME.test(name);
}

class FilterParser {
  private comparisons = 0;
  private negations = 0;

  constructor(
    private readonly scanner: Scanner,
    private readonly grammar: FilterGrammar,
  ) {}

  expression(depth: number): Filter {
    const { scanner } = this;
    let current = [this.operand(depth)];
    const alternatives = [current];
    for (let sawAnd = false; ; current.push(this.operand(depth))) {
      const start = scanner.position;
      if (scanner.take(AND)) sawAnd = true;
      else if (scanner.take(OR)) alternatives.push((current = []));
      else break;
      if (this.grammar.explicitGrouping && sawAnd && alternatives.length > 1) throw scanner.mixedLogic(start);
    }
    const conjunctions = alternatives.map((operands) => join('and', operands));
    return join('or', conjunctions);
  }

  private operand(depth: number): Filter {
    const { scanner } = this;
    const start = scanner.position;
    const negated = scanner.take(NOT);
    if (!negated && !scanner.take(OPEN)) return this.comparison();
    const { filterDepth } = this.grammar.limits;
    if (depth === filterDepth) throw scanner.tooLarge(filterDepth, Phrases.levels, start);
    if (!negated) return this.group(depth + 1);
    this.negations++;
    // `NOT (…)` is one level, not two.
    const operand = scanner.take(OPEN) ? this.group(depth + 1) : this.operand(depth + 1);
    this.negations--;
    return not(operand);
  }

  private group(depth: number): Filter {
    const group = this.expression(depth);
    if (!this.scanner.take(CLOSE)) throw this.scanner.unexpected(Phrases.logic('")"'));
    return group;
  }

  private quantifier(): string | undefined {
    const { scanner } = this;
    const { fields } = this.grammar;
    const start = scanner.position;
    const word = scanner.take(QUANTIFIER_WORD);
    if (!word || !fields.has(word)) return word;
    // A field may be called `all`. The word is then a quantifier only before another field.
    const next = scanner.position;
    const quantifies = fields.has(scanner.take(NAME) ?? '');
    scanner.rewind(quantifies ? next : start);
    return quantifies ? word : undefined;
  }

  private comparison(): Filter {
    const { scanner } = this;
    const { fields, limits } = this.grammar;
    const quantifier = this.quantifier();
    const start = scanner.position;
    const field = fields.get(scanner.take(NAME) ?? '');
    if (!field) throw scanner.unexpected(Phrases.oneOf(fields.keys()), start);
    if (++this.comparisons > limits.filterComparisons) {
      throw scanner.tooLarge(limits.filterComparisons, Phrases.comparisons, start);
    }
    const underNot = this.negations > 0 || negates(quantifier);
    const comparison = new Comparison(scanner, field, limits.filterSetSize).read(underNot);
    return quantifier ? quantify(quantifier, comparison) : comparison;
  }
}

/** Throws `FILTER_INVALID` with the position of the first fault. */
export function parseFilter(text: string, grammar: FilterGrammar): Filter {
  const scanner = new Scanner(text, grammar.parameter);
  const { filterLength } = grammar.limits;
  if (text.length > filterLength) throw scanner.tooLarge(filterLength, Phrases.characters, filterLength);
  const filter = new FilterParser(scanner, grammar).expression(0);
  if (!scanner.atEnd) throw scanner.unexpected(Phrases.logic(''));
  return filter;
}
