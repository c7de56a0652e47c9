import { SetupError } from '#core';
import type { Route } from '#http';
import { FILTERABLE, LIST_PARAMS, SEARCHABLE, SELECTABLE, SORTABLE } from './declarations.js';
import type { ListDefinition } from './list-definition.js';

function takesListParams({ controller, methodName }: Route): boolean {
  return Reflect.hasMetadata(LIST_PARAMS, controller.prototype, methodName);
}

/** For a route that is neither `@Paginated` nor `@Exported`. */
export function checkPlainRoute(route: Route): void {
  const stray =
    (route.metadata(SORTABLE) && '@Sortable') ||
    (route.metadata(FILTERABLE) && '@Filterable') ||
    (route.metadata(SEARCHABLE) && '@Searchable') ||
    (route.metadata(SELECTABLE) && '@Selectable') ||
    (takesListParams(route) && '@ListParams()');
  if (!stray) return;
  throw new SetupError(
    route.name,
    `${stray} does nothing alone.`,
    'Add @Paginated(Type) or @Exported(Type).',
  );
}

export function checkListRoute(route: Route, decorator: string, itemType: unknown): void {
  if (typeof itemType !== 'function') {
    const fix = 'Pass the class of one item. If you already do, look for a circular import.';
    throw new SetupError(route.name, `${decorator} has no item type.`, fix);
  }
  if (!takesListParams(route)) {
    const fix = 'Add the parameter `@ListParams() query: ListQuery`, and return the page for that query.';
    throw new SetupError(route.name, `${decorator} would ignore what the caller asks for.`, fix);
  }
  if (route.output !== 'value') {
    const fix = `Remove ${route.output}; to set headers, use @Res({ passthrough: true }).`;
    throw new SetupError(route.name, `${decorator} writes the response, and so does ${route.output}.`, fix);
  }
}

/** A cached page is served with the tokens that it was first sent with. */
export function checkCacheLifetime({ name, cache }: Route, list: ListDefinition): void {
  if (!cache || !list.tokenParameter || cache.maxAgeSeconds < list.tokenTtlSeconds) return;
  throw new SetupError(
    name,
    `a page may be cached for ${cache.maxAgeSeconds} seconds, but its tokens last only ${list.tokenTtlSeconds}.`,
    'Lower the max-age in Cache-Control, or raise tokenTtlSeconds.',
  );
}
