import type { Filter } from '#listing';
import type { Bind } from '../../dialects/dialect.js';
import { NEVER } from '../../dialects/fit-number.js';
import type { SqlField } from '../../dialects/sql-field.js';
import type { ListPlan } from '../plan/list-plan.js';
import { compareField, fieldIn } from './comparisons.js';
import { METADATA_FIELD, metadataKey } from './filtered-fields.js';
import { checkText, storedLiteral } from './literal.js';

function fieldOf({ fields, dialect }: ListPlan, name: string, bind: Bind): SqlField {
  const key = metadataKey(name);
  if (key === undefined) return fields.get(name) as SqlField;
  const sql = dialect.conditions.jsonText(fields.get(METADATA_FIELD) as SqlField, checkText(name, key), bind);
  return { name, sql, kind: 'unknown', type: '', nullable: true };
}

/** The filter as a condition that can stand beside `AND`. It is NULL or false for a row that does not match. */
export function compileFilter(plan: ListPlan, filter: Filter, bind: Bind): string {
  if ('operands' in filter) {
    const operands = filter.operands.map((operand) => compileFilter(plan, operand, bind));
    if (filter.kind === 'and') return `(${operands.join(' AND ') || '1 = 1'})`;
    return `(${operands.join(' OR ') || NEVER})`;
  }
  if (filter.kind === 'not') {
    const { operand } = filter;
    if (operand.kind === 'null') return `${fieldOf(plan, operand.field, bind).sql} IS NOT NULL`;
    // `NOT` would leave NULL as it is.
    return `(${compileFilter(plan, operand, bind)}) IS NOT TRUE`;
  }
  const field = fieldOf(plan, filter.field, bind);
  if (filter.kind === 'null') return `${field.sql} IS NULL`;
  const { conditions } = plan.dialect;
  const context = { conditions, field, ignoreCase: filter.ignoreCase ?? false, bind };
  switch (filter.kind) {
    case 'compare':
      return compareField(context, filter.operator, storedLiteral(field, filter.type, filter.value));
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
