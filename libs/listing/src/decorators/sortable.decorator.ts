import { guardiaDecorator } from '#http';
import type { SortableOptions } from '../list-options.js';
import { SORTABLE, type SortableDeclaration } from '../route/declarations.js';

/** The fields by which a caller may order a `@Paginated` or `@Exported` route. */
export function Sortable(fields: readonly string[], options: SortableOptions = {}): MethodDecorator {
  return guardiaDecorator(SORTABLE, { ...options, fields } satisfies SortableDeclaration);
}
