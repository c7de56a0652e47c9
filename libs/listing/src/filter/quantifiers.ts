import type { Filter } from '../query/filter.js';
import { not } from './conditions.js';

export const QUANTIFIER = /any|all|none/i;

export const negates = (quantifier: string | undefined): boolean => /^(all|none)$/i.test(quantifier ?? '');

const anyMember = (comparison: Filter): Filter => ({ ...comparison, member: 'any' });

/** `ALL` and `NONE` are written with `not`, so that a data source has only one quantifier to support. */
export function quantify(quantifier: string, comparison: Filter): Filter {
  switch (quantifier.toUpperCase()) {
    case 'ALL':
      return not(anyMember(comparison.kind === 'not' ? comparison.operand : not(comparison)));
    case 'NONE':
      return not(anyMember(comparison));
    default:
      return anyMember(comparison);
  }
}
