import type { ObjectLiteral } from 'typeorm';
import type { ListQuery } from '#listing';
import { checkCount } from './check-count.js';
import { sortValues } from './keyset/boundary.js';
import { allSeeks, seeksPast, type Seek } from './keyset/seeks.js';
import { ListReader } from './list-reader.js';
import type { ListSource, PaginateOptions } from './paginate-options.js';
import { planList } from './plan/list-plan.js';
import { openSource } from './source/open-source.js';
import { Session } from './source/session.js';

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
  const { order = [], filter = null, size = DEFAULT_BATCH_SIZE } = query;
  checkCount('size', size, 1);
  const builder = openSource(source, query.includeDiscarded);
  const plan = planList(builder, order, filter, options);
  const { dialect, forwards } = plan;

  /** The entities, and the seeks for the rest of the list. */
  const readBatch = (seeks: Seek[]): Promise<[Entity[], Seek[]]> =>
    Session.use(builder, async (session) => {
      const reader = new ListReader(plan, session, filter);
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
