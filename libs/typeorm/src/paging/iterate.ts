import type { ObjectLiteral } from 'typeorm';
import type { ListQuery } from '#listing';
import { checkCount } from './check-count.js';
import { sortValues, type SortValues } from './keyset/boundary.js';
import { allSeeks } from './keyset/seeks.js';
import type { ListReader } from './list-reader.js';
import { openList } from './open-list.js';
import type { ListSource, PaginateOptions } from './paginate-options.js';
import { readPast } from './read-past.js';

const DEFAULT_BATCH_SIZE = 500;

interface Batch {
  readonly entities: ObjectLiteral[];
  /** The place of the last row, if the list goes on. */
  readonly end: SortValues | undefined;
}

async function readBatch(reader: ListReader, size: number, after?: SortValues): Promise<Batch> {
  const { dialect, forwards } = reader.plan;
  const rows = after
    ? (await readPast(reader, forwards, after, size + 1)).rows
    : await reader.rows(forwards, allSeeks(dialect, forwards), size + 1);
  const last = rows.length > size ? rows[size - 1] : undefined;
  // Taken out, since `pg` keeps a result reachable until a full collection, and a long read would fill the heap.
  const taken = rows.splice(0, size);
  return { entities: await reader.entities(taken), end: last && sortValues(forwards, last) };
}

/**
 * Gives each entity of a whole list in order, reading `size` at a time (500 by default). It holds no connection
 * between batches, and reads no further than its consumer does.
 *
 * @example
 * for await (const entry of iterate(entries, { order: [{ field: 'created_at', direction: 'asc' }] })) send(entry);
 */
export function iterate<Entity extends ObjectLiteral>(
  source: ListSource<Entity>,
  query: Partial<
    Pick<ListQuery, 'order' | 'filter' | 'size' | 'includeDiscarded' | 'search' | 'fields'>
  > = {},
  options: PaginateOptions<NoInfer<Entity>> = {},
): AsyncIterable<Entity> {
  const { order = [], filter = null, size = DEFAULT_BATCH_SIZE } = query;
  checkCount('size', size, 1);
  const list = openList(source, { ...query, order, filter }, options);

  return {
    async *[Symbol.asyncIterator]() {
      let after: SortValues | undefined;
      do {
        const batch = await list.read((reader) => readBatch(reader, size, after));
        after = batch.end;
        for (const entity of batch.entities) yield entity as Entity;
      } while (after);
    },
  };
}
