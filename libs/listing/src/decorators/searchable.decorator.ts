import { guardiaDecorator } from '#http';
import type { FieldPath } from '../query/field-path.js';
import { SEARCHABLE, type FieldList } from '../route/declarations.js';

/**
 * Gives a `@Paginated` or `@Exported` route the parameter `search`, which looks for words in these fields. With a
 * type argument, the compiler checks the names.
 *
 * @example
 * Searchable<Shop>(['name', 'city', 'owner.name'])
 */
export function Searchable<Item = unknown>(fields: readonly NoInfer<FieldPath<Item>>[]): MethodDecorator {
  return guardiaDecorator(SEARCHABLE, { fields } satisfies FieldList);
}
