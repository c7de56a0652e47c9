import { ListErrors } from '../list.errors.js';
import type { QueryInput } from './query-input.js';

/** The data source's names of the selected fields, in the order asked; `undefined` for whole items. */
export function readSelection(input: QueryInput): string[] | undefined {
  const { selection } = input.list;
  if (!selection) return undefined;
  const { parameter, fields } = selection;
  const given = input.values(parameter).flatMap((value) => value.split(',').map((name) => name.trim()));
  const names = new Set(given.filter(Boolean));
  const value = [...names].find((name) => !fields.has(name));
  if (value !== undefined) {
    const allowed = [...fields.keys()].join(', ');
    return input.refuse(ListErrors.FIELD_NOT_SELECTABLE({ value, allowed }, { field: parameter }));
  }
  return names.size > 0 ? [...names].map((name) => fields.get(name) as string) : undefined;
}
