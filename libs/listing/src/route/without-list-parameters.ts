import { setQuery } from '#http';
import { isListParameter } from '../request/check-parameters.js';
import { usualName } from '../request/spellings.js';
import type { ListDefinition } from './list-definition.js';

/** A query parser that reads brackets makes one object of all `$metadata[key]`. */
const isMetadataObject = (name: string, list: ListDefinition): boolean =>
  name === '$metadata' && list.offers.has(name);

/** Keeps the list's parameters from a handler's `@Query()` DTO, for which a strict pipe would refuse them. */
export async function withoutListParameters<T>(
  request: object,
  list: ListDefinition,
  work: () => Promise<T>,
): Promise<T> {
  const { query = {} } = request as { query?: object };
  const kept = Object.entries(query).filter(
    ([name]) =>
      list.others.names.has(name) ||
      !(isListParameter(usualName(name, list), list) || isMetadataObject(name, list)),
  );
  setQuery(request, Object.fromEntries(kept));
  try {
    return await work();
  } finally {
    setQuery(request, query);
  }
}
