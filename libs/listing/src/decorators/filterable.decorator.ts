import { guardiaDecorator } from '#http';
import type { FilterableField, FilterableOptions } from '../list-options.js';
import type { FieldPath } from '../query/field-path.js';
import { FILTERABLE, type FilterableDeclaration } from '../route/declarations.js';

type FilterableFields<Item> = unknown extends Item
  ? Readonly<Record<string, FilterableField>>
  : { readonly [Path in FieldPath<Item>]?: FilterableField };

/**
 * The fields by which a caller may filter a `@Paginated` or `@Exported` route, each with its type. With a type
 * argument, the compiler checks the names.
 *
 * @example
 * Filterable({ description: 'string', amount: 'bigint', status: ['PENDING', 'SETTLED'] })
 */
export function Filterable<Item = unknown>(
  fields: NoInfer<FilterableFields<Item>>,
  options: FilterableOptions = {},
): MethodDecorator {
  return guardiaDecorator(FILTERABLE, { ...options, fields } as FilterableDeclaration);
}
