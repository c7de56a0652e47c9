import { ListErrors } from '../list.errors.js';
import type { OrderTerm } from '../query/list-query.js';

export interface OrderGrammar {
  readonly fields: readonly string[];
  readonly maxFields: number;
  /** The query parameter that errors name. */
  readonly parameter: string;
  split(term: string): readonly string[];
}

export function readDirection(text: string): OrderTerm['direction'] | undefined {
  const direction = text.toLowerCase();
  return direction === 'asc' || direction === 'desc' ? direction : undefined;
}

/** A term as it was written, and its field and direction. */
interface WrittenTerm {
  readonly text: string;
  readonly parts: readonly string[];
}

/** Throws `ORDER_BY_INVALID`. */
export function checkOrder(
  terms: readonly WrittenTerm[],
  { fields, maxFields, parameter }: Omit<OrderGrammar, 'split'>,
): OrderTerm[] {
  const details = { field: parameter };
  if (terms.length > maxFields) throw ListErrors.ORDER_TOO_LONG({ max: maxFields }, details);
  const order: OrderTerm[] = [];
  for (const { text, parts } of terms) {
    const [field = '', written = 'asc', ...rest] = parts.map((part) => part.trim());
    if (!fields.includes(field)) {
      throw ListErrors.ORDER_BY_INVALID({ value: field, allowed: fields.join(', ') }, details);
    }
    const direction = readDirection(written);
    if (!direction || rest.length > 0 || order.some((earlier) => earlier.field === field)) {
      throw ListErrors.ORDER_TERM_INVALID({ value: text }, details);
    }
    order.push({ field, direction });
  }
  return order;
}

/** Reads terms separated by commas. Throws `ORDER_BY_INVALID`. */
export function parseOrder(text: string, grammar: OrderGrammar): OrderTerm[] {
  const terms = text.split(',', grammar.maxFields + 1).map((term) => term.trim());
  return checkOrder(
    terms.map((term) => ({ text: term, parts: grammar.split(term) })),
    grammar,
  );
}

export function sameOrder(one: readonly OrderTerm[], other: readonly OrderTerm[]): boolean {
  return (
    one.length === other.length &&
    one.every(
      (term, index) => term.field === other[index]?.field && term.direction === other[index].direction,
    )
  );
}
