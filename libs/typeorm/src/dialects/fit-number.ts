import type { Comparison, Operator } from './dialect.js';

export const NEVER = '1 = 0';

const NO_MATCH: Comparison = ['1', '=', '0'];

/** The numbers that a literal of some SQL type can hold. */
export interface NumberRange {
  readonly scale: number;
  /** Whether a number with this whole part fits. */
  holds(whole: bigint): boolean;
}

export const INT64: NumberRange = { scale: 0, holds: (whole) => BigInt.asIntN(64, whole) === whole };

export function decimalRange(wholeDigits: number, scale: number): NumberRange {
  const limit = 10n ** BigInt(wholeDigits);
  return { scale, holds: (whole) => whole < limit && whole > -limit };
}

/** Compares with a literal that is larger, or smaller, than any value. */
export function compareBeyond(sql: string, operator: Operator, above: boolean): Comparison {
  return operator.startsWith(above ? '<' : '>') ? [sql, 'IS NOT', 'NULL'] : NO_MATCH;
}

/** Compares exactly with a number of any size, through a literal that is within `range`. */
export function compareFitted(
  sql: string,
  operator: Operator,
  digits: string,
  range: NumberRange,
  write: (digits: string) => string,
): Comparison {
  const [whole = '0', fraction = ''] = digits.split('.');
  const negative = whole.startsWith('-');
  if (!range.holds(BigInt(whole))) return compareBeyond(sql, operator, !negative);
  const kept = fraction.slice(0, range.scale);
  const literal = kept ? `${whole}.${kept}` : whole;
  if (!/[1-9]/.test(fraction.slice(range.scale))) return [sql, operator, write(literal)];
  // The number lies between `literal` and the next value away from zero.
  if (operator === '=') return NO_MATCH;
  const [below, above] = negative ? ['<', '>='] : ['<=', '>'];
  return [sql, operator.startsWith('<') ? below : above, write(literal)];
}

/** Compares with the floating-point value that is written as `digits`. */
export function compareFloat(
  sql: string,
  operator: Operator,
  digits: string,
  bits: 32 | 64,
  write: (value: number) => string,
): Comparison {
  const value = bits === 32 ? Math.fround(Number(digits)) : Number(digits);
  return Number.isFinite(value) ? [sql, operator, write(value)] : compareBeyond(sql, operator, value > 0);
}
