import type { FieldType } from '../query/filter.js';
import { isOrdered } from './conditions.js';

const EQUALITY = ['=', '!=', 'IN'] as const;
const ORDER = [...EQUALITY, '<', '<=', '>', '>=', 'BETWEEN'] as const;
const TEXT = [...ORDER, 'BEGINSWITH', 'ENDSWITH', 'CONTAINS', 'LIKE'] as const;

export type Operator = (typeof TEXT)[number];

const SYNONYMS: Readonly<Record<string, Operator>> = { '==': '=', '<>': '!=', '=<': '<=', '=>': '>=' };

export function operatorsOf(type: FieldType): readonly Operator[] {
  return type === 'string' ? TEXT : isOrdered(type) ? ORDER : EQUALITY;
}

/** The operator that the text spells, if the type has it. */
export function operatorFor(type: FieldType, text: string): Operator | undefined {
  const name = SYNONYMS[text.toUpperCase()] ?? text.toUpperCase();
  return operatorsOf(type).find((operator) => operator === name);
}
