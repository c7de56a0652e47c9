import { callerKey, canonicalUuid, type Caller } from '#core';
import type { QueryString } from '../request/query-string.js';
import type { ListDefinition } from '../route/list-definition.js';

/** Where a request was sent, and by whom. */
export interface RequestScope {
  readonly routePath: string;
  readonly params: Readonly<Record<string, string | string[]>>;
  readonly caller: Caller | undefined;
}

const canonical = (value: string | string[]): string =>
  Array.isArray(value) ? value.join('/') : (canonicalUuid(value) ?? value);

/** A text that is equal for two requests only if they may share page tokens. It is part of their stored format. */
export function tokenBinding(list: ListDefinition, scope: RequestScope, query: QueryString): string {
  const params = Object.keys(scope.params)
    .sort()
    .map((name) => canonical(scope.params[name] ?? ''));
  const bound: string[] = [];
  for (const name of query.given.keys()) {
    const role = list.parameters.get(name)?.role;
    if (role !== 'page' && role !== 'order') bound.push(name);
  }
  const others = bound.sort().map((name) => [name, ...query.values(name).map(canonical).sort()]);
  // The zone changes what the dates in those parameters mean.
  if (list.wholeDaysIn && others.length > 0) others.push(['', list.wholeDaysIn]);
  return JSON.stringify([list.place, scope.routePath, params, callerKey(scope.caller), others]);
}
