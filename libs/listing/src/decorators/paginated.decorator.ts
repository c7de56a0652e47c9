import type { Type } from '@nestjs/common';
import { guardiaDecorator } from '#http';
import type { PaginatedOptions } from '../list-options.js';
import { PAGINATED, type PaginatedDeclaration } from '../route/declarations.js';

/**
 * Makes the route a paged list. Its handler takes `@ListParams()` and returns a `Page`. Without `@Sortable` the
 * list is ordered by `created_at`.
 *
 * @param itemType The class of one item, for OpenAPI.
 */
export function Paginated(itemType: Type, options: PaginatedOptions = {}): MethodDecorator {
  return guardiaDecorator(PAGINATED, { itemType, options } satisfies PaginatedDeclaration);
}
