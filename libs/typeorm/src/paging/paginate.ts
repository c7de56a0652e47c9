import type { ObjectLiteral } from 'typeorm';
import type { Boundary, ListQuery, Page } from '#listing';
import type { Row } from '../dialects/dialect.js';
import { checkCount } from './check-count.js';
import { totalOf } from './count.js';
import { sortValues } from './keyset/boundary.js';
import type { ListReader } from './list-reader.js';
import { openList } from './open-list.js';
import type { ListSource, PaginateOptions } from './paginate-options.js';
import { readWindow } from './read-window.js';

/** How often a page is read when its rows keep leaving the list between being found and being loaded. */
const ATTEMPTS = 3;

async function readPage(reader: ListReader, query: ListQuery, attempt = 1): Promise<Page<ObjectLiteral>> {
  const window = await readWindow(reader, query.position, query.size);
  const { rows, hasNext, hasPrevious } = window;
  const items = await reader.entities(rows);
  if (items.length < rows.length && attempt < ATTEMPTS) return readPage(reader, query, attempt + 1);
  const { stamp, forwards } = reader.plan;
  const boundary = (row?: Row): Boundary | null => (row ? [stamp, ...sortValues(forwards, row)] : null);
  const total = await totalOf(reader, query, window);
  return { items, total, hasNext, hasPrevious, start: boundary(rows[0]), end: boundary(rows.at(-1)) };
}

/**
 * Reads one page of a repository or a query builder by seeking in an index, so it costs the same at any depth.
 * The query's order stands in for the builder's, and the builder is left as it was.
 *
 * @example
 * list(@ListParams() query: ListQuery) {
 *   return paginate(this.entries, query);
 * }
 */
export async function paginate<Entity extends ObjectLiteral>(
  source: ListSource<Entity>,
  query: ListQuery,
  options: PaginateOptions<NoInfer<Entity>> = {},
): Promise<Page<Entity>> {
  checkCount('size', query.size, 1);
  if (query.position.kind === 'offset') checkCount('offset', query.position.offset, 0);
  const page = await openList(source, query, options).read((reader) => readPage(reader, query));
  return page as Page<Entity>;
}
