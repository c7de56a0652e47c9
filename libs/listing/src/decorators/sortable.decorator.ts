import { guardiaDecorator } from '#http';
import type { SortableOptions } from '../list-options.js';
import type { FieldPath } from '../query/field-path.js';
import { SORTABLE, type SortableDeclaration } from '../route/declarations.js';

/**
 * The fields by which a caller may order a `@Paginated` or `@Exported` route. With a type argument, the compiler
 * checks the names.
 */
export function Sortable<Item = unknown>(
  fields: readonly NoInfer<FieldPath<Item>>[],
  options: SortableOptions = {},
): MethodDecorator {
  return guardiaDecorator(SORTABLE, { ...options, fields } satisfies SortableDeclaration);
}
