import type { Filter } from '#listing';
import { anyOf } from '../../dialects/any-of.js';
import type { Bind, Conditions } from '../../dialects/dialect.js';
import { NEVER } from '../../dialects/fit-number.js';
import type { SqlField } from '../../dialects/sql-field.js';
import { compareField, fieldIn } from './comparisons.js';
import { checkText, storedLiteral } from './literal.js';
import { searchTermOf } from './search-filters.js';

/** How often a condition may repeat an expression, which can be a subquery. */
const MAX_COPIES = 3;
const VALUE = 'guardia_value';

export const allOf = (conditions: readonly string[]): string => `(${conditions.join(' AND ') || '1 = 1'})`;

export const oneOf = (conditions: readonly string[]): string =>
  conditions.length > 0 ? anyOf(conditions) : NEVER;

function compile(conditions: Conditions, field: SqlField, filter: Filter, bind: Bind): string {
  if ('operands' in filter) {
    const operands = filter.operands.map((operand) => compile(conditions, field, operand, bind));
    return filter.kind === 'and' ? allOf(operands) : oneOf(operands);
  }
  if (filter.kind === 'not') {
    if (filter.operand.kind === 'null') return `${field.sql} IS NOT NULL`;
    // `NOT` would leave NULL as it is.
    return `(${compile(conditions, field, filter.operand, bind)}) IS NOT TRUE`;
  }
  if (filter.kind === 'null') return `${field.sql} IS NULL`;
  const term = searchTermOf(filter);
  if (term !== undefined) return conditions.textSearch(field, checkText(field.name, term), bind);
  const context = { conditions, field, ignoreCase: filter.ignoreCase ?? false, bind };
  switch (filter.kind) {
    case 'compare': {
      // A date column has no zone: its day is the same day in each.
      const value = filter.day && field.kind === 'date' ? `${filter.day}T00:00:00Z` : filter.value;
      return compareField(context, filter.operator, storedLiteral(field, filter.type, value));
    }
    case 'in':
      return fieldIn(
        context,
        filter.values.map((value) => storedLiteral(field, filter.type, value)),
      );
    case 'match':
      for (const part of filter.pattern) if (typeof part === 'object') checkText(field.name, part.text);
      return conditions.textMatch(field, filter.pattern, context.ignoreCase, bind);
  }
}

/** A filter on one field, as a condition that can stand beside `AND`. It is NULL or false where it does not match. */
export function compileOnField(conditions: Conditions, field: SqlField, filter: Filter, bind: Bind): string {
  if (field.column) return compile(conditions, field, filter, bind);
  const condition = compile(conditions, { ...field, sql: VALUE }, filter, bind);
  const pieces = condition.split(/\bguardia_value\b/);
  return pieces.length - 1 > MAX_COPIES
    ? conditions.withValue(field.sql, VALUE, condition)
    : pieces.join(field.sql);
}
