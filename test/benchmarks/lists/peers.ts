import { paginate as nestjsPaginate } from 'nestjs-paginate';
import { paginate as typeormPaginate } from 'nestjs-typeorm-paginate';
import type { Repository } from 'typeorm';
import { buildPaginator } from 'typeorm-cursor-pagination';
import type { Entry } from './entries.js';

export const PAGE_SIZE = 20;

/** Each library as its README shows it, reading the page that follows `depth` rows, of which `last` is the last. */
export function peers(entries: Repository<Entry>, depth: number, last: Entry) {
  const page = depth / PAGE_SIZE + 1;
  const afterCursor = btoa(`created_at:${last.created_at.getTime()},entity_id:${last.entity_id}`);
  return {
    'nestjs-paginate': async () => {
      const sortBy: [string, string][] = [
        ['created_at', 'ASC'],
        ['entity_id', 'ASC'],
      ];
      const query = { path: 'http://localhost/entries', page, limit: PAGE_SIZE, sortBy };
      return (await nestjsPaginate(query, entries, { sortableColumns: ['created_at', 'entity_id'] })).data;
    },
    'nestjs-typeorm-paginate': async () =>
      (
        await typeormPaginate(
          entries,
          { page, limit: PAGE_SIZE },
          { order: { created_at: 'ASC', entity_id: 'ASC' } },
        )
      ).items,
    'typeorm-cursor-pagination': async () => {
      const paginator = buildPaginator({
        entity: entries.metadata.target as typeof Entry,
        alias: 'e',
        paginationKeys: ['created_at', 'entity_id'],
        query: { limit: PAGE_SIZE, order: 'ASC', afterCursor },
      });
      return (await paginator.paginate(entries.createQueryBuilder('e'))).data;
    },
  };
}
