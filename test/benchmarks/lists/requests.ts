import type { Repository } from 'typeorm';
import { standaloneList, type PagePosition, type StandaloneOptions } from '#listing';
import { paginate, type ListSource } from 'nestjs-guardia/typeorm';
import type { Entry } from './entries.js';
import { PAGE_SIZE } from './peers.js';

export interface Question extends Pick<StandaloneOptions, 'convention' | 'total'> {
  /** As in `@Sortable`'s `default`. */
  readonly order: string;
  readonly source: () => ListSource<Entry>;
}

/** The code that a route runs, from the query string to the body and `Link`, with no HTTP around it. */
export function route({ order, source, ...options }: Question) {
  const list = standaloneList({
    ...options,
    tokenSecrets: 'a secret that only this benchmark uses',
    sortable: { fields: ['created_at', 'settled_at', 'status'], default: order, temporalOnly: false },
  });
  const firstPage = `page_size=${PAGE_SIZE}`;

  async function request(search: string, position?: PagePosition) {
    const { query, answer } = list.read(search);
    const page = await paginate(source(), position ? { ...query, position } : query);
    return answer(page).body as any;
  }

  const reader = (search: string) => async (): Promise<Entry[]> => {
    const body = await request(search);
    return body.data ?? body.items;
  };

  /** Follows a token of the page that starts at `offset`. */
  async function follow(relation: 'next' | 'previous' | 'last', offset: number) {
    const body = await request(firstPage, { kind: 'offset', offset });
    return reader(`page_token=${body.nextPageToken ?? body.pagination[`${relation}_page_token`]}`);
  }

  return {
    first: reader(firstPage),
    next: (offset: number) => follow('next', offset - PAGE_SIZE),
    previous: (offset: number) => follow('previous', offset + PAGE_SIZE),
    last: () => follow('last', 0),
  };
}

/** The ids of the page at `offset`, by plain SQL. */
export async function idsAt(
  entries: Repository<Entry>,
  order: string,
  offset: number,
  where = 'true',
): Promise<string[]> {
  const sql = `SELECT entity_id FROM ${entries.metadata.tableName} WHERE ${where} ORDER BY ${order} LIMIT ${PAGE_SIZE} OFFSET ${offset}`;
  return (await entries.query(sql)).map((row: Entry) => row.entity_id);
}
