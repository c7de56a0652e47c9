import {
  standaloneList,
  type FieldType,
  type Filter,
  type FilterableOptions,
  type FilterValue,
} from '#listing';

export const compare = (field: string, type: FieldType, operator: any, value: FilterValue): Filter => ({
  kind: 'compare',
  field,
  type,
  operator,
  value,
});

export const not = (operand: Filter): Filter => ({ kind: 'not', operand });

/** The filter that a route with these fields makes of the text. */
export function parsed(text: string, fields: Record<string, FieldType>, options: FilterableOptions = {}) {
  const list = standaloneList({ convention: 'offset', filterable: { fields, ...options } });
  return list.read(`filter=${encodeURIComponent(text)}`).query.filter;
}
