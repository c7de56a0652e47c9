import { guardiaDecorator } from '#http';
import type { FieldPath } from '../query/field-path.js';
import { SELECTABLE, type FieldList } from '../route/declarations.js';

/**
 * Gives a `@Paginated` or `@Exported` route the parameter `fields`, with which a caller asks for only some of these
 * fields. With a type argument, the compiler checks the names.
 *
 * @example
 * Selectable<Shop>(['id', 'name', 'owner.name'])
 */
export function Selectable<Item = unknown>(fields: readonly NoInfer<FieldPath<Item>>[]): MethodDecorator {
  return guardiaDecorator(SELECTABLE, { fields } satisfies FieldList);
}
