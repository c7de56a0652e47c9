import type { FieldType, FilterOperator, PatternPart } from '../query/filter.js';
import { isOrdered } from './conditions.js';

const EQUALITY = ['=', '!=', 'IN'] as const;
const ORDER = [...EQUALITY, '<', '<=', '>', '>=', 'BETWEEN'] as const;
const TEXT = [...ORDER, 'BEGINSWITH', 'ENDSWITH', 'CONTAINS', 'LIKE'] as const;

const SYNONYMS: Readonly<Record<string, FilterOperator>> = { '==': '=', '<>': '!=', '=<': '<=', '=>': '>=' };

export function operatorsOf(type: FieldType): readonly FilterOperator[] {
  return type === 'string' ? TEXT : isOrdered(type) ? ORDER : EQUALITY;
}

/** The operator that the text spells, if the type has it. */
export function operatorFor(type: FieldType, text: string): FilterOperator | undefined {
  const name = SYNONYMS[text.toUpperCase()] ?? text.toUpperCase();
  return operatorsOf(type).find((operator) => operator === name);
}

/** The narrowest operator that says the same as a pattern. */
export function operatorOfPattern(parts: readonly PatternPart[]): FilterOperator {
  const form = parts.map((part) => (part === 'any' ? '*' : part === 'one' ? '?' : 't')).join('');
  if (/^t*\*+$/.test(form)) return 'BEGINSWITH';
  if (/^\*+t+$/.test(form)) return 'ENDSWITH';
  return /^\*+t+\*+$/.test(form) ? 'CONTAINS' : 'LIKE';
}
