import { guardiaDecorator } from '#http';
import type { FilterableOptions } from '../list-options.js';
import type { FieldType } from '../query/filter.js';
import { FILTERABLE, type FilterableDeclaration } from '../route/declarations.js';

/**
 * The fields by which a caller may filter a `@Paginated` or `@Exported` route, each with its type.
 *
 * @example
 * Filterable({ description: 'string', amount: 'bigint', status: ['PENDING', 'SETTLED'] })
 */
export function Filterable(
  fields: Readonly<Record<string, FieldType>>,
  options: FilterableOptions = {},
): MethodDecorator {
  return guardiaDecorator(FILTERABLE, { ...options, fields } satisfies FilterableDeclaration);
}
