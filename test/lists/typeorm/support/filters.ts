import type { FieldType, Filter, FilterValue } from '#listing';

export const compare = (field: string, type: FieldType, operator: any, value: FilterValue): Filter => ({
  kind: 'compare',
  field,
  type,
  operator,
  value,
});

export const not = (operand: Filter): Filter => ({ kind: 'not', operand });
