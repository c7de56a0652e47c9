import type { FieldCondition, FieldType, Filter, FilterValue, PatternPart } from '../query/filter.js';
import { readLiteral } from './literal.js';
import { readInstant } from './time-literal.js';

export type Inequality = '<' | '<=' | '>' | '>=';

export function isOrdered(type: FieldType): boolean {
  return typeof type === 'string' && type !== 'boolean' && type !== 'uuid';
}

/** Joins one or more conditions. */
export function join(kind: 'and' | 'or', operands: readonly Filter[]): Filter {
  return operands.length === 1 && operands[0] ? operands[0] : { kind, operands };
}

export function not(operand: Filter): Filter {
  return { kind: 'not', operand };
}

const casing = (ignoreCase: boolean): { ignoreCase?: true } => (ignoreCase ? { ignoreCase } : {});

/** The field has one of one or more values. */
export function equalsAny(
  field: FieldCondition,
  candidates: readonly (FilterValue | null)[],
  ignoreCase = false,
): Filter {
  const values = [...new Set(candidates)].filter((value) => value !== null);
  const [value] = values;
  const operands: Filter[] = [];
  if (values.length > 1) operands.push({ kind: 'in', ...field, values, ...casing(ignoreCase) });
  else if (value !== undefined) {
    operands.push({ kind: 'compare', ...field, operator: '=', value, ...casing(ignoreCase) });
  }
  if (candidates.includes(null)) operands.push({ kind: 'null', ...field });
  return join('or', operands);
}

/** `undefined` if the text is no literal of the field's type. */
export function inequality(
  field: FieldCondition,
  operator: Inequality,
  text: string,
  ignoreCase = false,
): Filter | undefined {
  const instant = field.type === 'timestamp' ? readInstant(text.trim()) : undefined;
  // Go and .NET write more than six decimals. No stored time lies between such a time and its microsecond.
  if (instant?.cut) {
    return { kind: 'compare', ...field, operator: operator[0] === '<' ? '<=' : '>', value: instant.value };
  }
  const value = instant?.value ?? readLiteral(field.type, text);
  return value === undefined
    ? undefined
    : { kind: 'compare', ...field, operator, value, ...casing(ignoreCase) };
}

export function matches(
  field: FieldCondition,
  parts: readonly PatternPart[],
  ignoreCase = false,
): Extract<Filter, { kind: 'match' }> {
  const pattern: PatternPart[] = [];
  for (const part of parts) {
    const last = pattern.at(-1);
    if (typeof part === 'string') {
      if (part === 'one' || last !== 'any') pattern.push(part);
    } else if (typeof last === 'object') pattern[pattern.length - 1] = { text: last.text + part.text };
    else if (part.text) pattern.push(part);
  }
  return { kind: 'match', ...field, pattern, ...casing(ignoreCase) };
}
