import { paginate as nestjsPaginate } from 'nestjs-paginate';
import { paginate as typeormPaginate } from 'nestjs-typeorm-paginate';
import type { Repository } from 'typeorm';
import { buildPaginator } from 'typeorm-cursor-pagination';
import type { Entry } from './entries.js';

export const PAGE_SIZE = 20;

const toCursor = ({ created_at, entity_id }: Entry) =>
  Buffer.from(JSON.stringify([created_at, entity_id])).toString('base64url');

export const ROW_COMPARISON = '(entry.created_at, entry.entity_id) > (:at, :id)';

/** MariaDB scans for a row comparison, and seeks for this. */
export const CHAIN_OF_ORS = 'entry.created_at > :at OR (entry.created_at = :at AND entry.entity_id > :id)';

/** What one writes by hand, around the condition `past`. */
export function handWritten(entries: Repository<Entry>, past: string, last: Entry) {
  const cursor = toCursor(last);

  const rowsAfter = (at: Date, id: string) =>
    entries
      .createQueryBuilder('entry')
      .where(past, { at, id })
      .orderBy('entry.created_at')
      .addOrderBy('entry.entity_id')
      .limit(PAGE_SIZE + 1)
      .getMany();

  async function page() {
    const [at, id] = JSON.parse(Buffer.from(cursor, 'base64url').toString());
    const rows = await rowsAfter(new Date(at), id);
    const data = rows.slice(0, PAGE_SIZE);
    return { data, next: rows.length > PAGE_SIZE ? toCursor(data.at(-1)!) : null };
  }

  return {
    withCursor: async () => (await page()).data,
    queryAlone: async () => (await rowsAfter(last.created_at, last.entity_id)).slice(0, PAGE_SIZE),
  };
}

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
