import type { ObjectLiteral } from 'typeorm';
import type { ListQuery } from '#listing';
import { checkCount } from './check-count.js';
import { sortValues } from './keyset/boundary.js';
import { allSeeks, seeksPast, type Seek } from './keyset/seeks.js';
import { openList } from './open-list.js';
import type { ListSource, PaginateOptions } from './paginate-options.js';

const DEFAULT_BATCH_SIZE = 500;

/**
 * Gives each entity of a whole list in order, reading `size` at a time (500 by default). It holds no connection
 * between batches, and reads no further than its consumer does.
 *
 * @example
 * for await (const entry of iterate(entries, { order: [{ field: 'created_at', direction: 'asc' }] })) send(entry);
 */
export function iterate<Entity extends ObjectLiteral>(
  source: ListSource<Entity>,
  query: Partial<Pick<ListQuery, 'order' | 'filter' | 'size' | 'includeDiscarded'>> = {},
  options: PaginateOptions<NoInfer<Entity>> = {},
): AsyncIterable<Entity> {
  const { order = [], filter = null, size = DEFAULT_BATCH_SIZE, includeDiscarded } = query;
  checkCount('size', size, 1);
  const list = openList(source, { order, filter, includeDiscarded }, options);
  const { dialect, forwards } = list.plan;

  /** The entities, and the seeks for the rest of the list. */
  const readBatch = (seeks: Seek[]): Promise<[Entity[], Seek[]]> =>
    list.read(async (reader) => {
      const rows = await reader.rows(forwards, seeks, size);
      const last = rows[size - 1];
      const rest = last ? seeksPast(dialect, forwards, sortValues(forwards, last), false) : [];
      return [(await reader.entities(rows)) as Entity[], rest];
    });

  return {
    async *[Symbol.asyncIterator]() {
      for (let seeks = allSeeks(dialect, forwards); seeks.length > 0;) {
        const [entities, rest] = await readBatch(seeks);
        seeks = rest;
        for (const entity of entities) yield entity;
      }
    },
  };
}
