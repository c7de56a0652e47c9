type Fields = Readonly<Record<string, unknown>>;

export interface ListPage {
  readonly items: readonly unknown[];
  /** The query parameter that asks for the next page. `undefined` on the last page. */
  readonly next: readonly [name: string, value: string] | undefined;
}

const isFields = (value: unknown): value is Fields => typeof value === 'object' && value !== null;

function byToken(items: readonly unknown[], token: unknown): ListPage | undefined {
  if (token === null || token === undefined || token === '') return { items, next: undefined };
  return typeof token === 'string' ? { items, next: ['page_token', token] } : undefined;
}

function byPagination(items: readonly unknown[], pagination: Fields): ListPage | undefined {
  const { next_page_token, has_next_page, offset, count, page, page_len, total_count } = pagination;
  if (next_page_token !== undefined) {
    return has_next_page && !next_page_token ? undefined : byToken(items, next_page_token);
  }
  // The total may be missing or an estimate, so it can only say to go on. An interceptor may shorten a page.
  const hasMore = (size: number, end: number): boolean =>
    items.length > 0 && (items.length >= size || Number(total_count) > end);
  if (typeof offset === 'number' && typeof count === 'number') {
    return { items, next: hasMore(count, offset + count) ? ['offset', String(offset + count)] : undefined };
  }
  if (typeof page === 'number' && typeof page_len === 'number') {
    return { items, next: hasMore(page_len, page * page_len) ? ['_page', String(page + 1)] : undefined };
  }
  return undefined;
}

/** `undefined` for a body in none of the built-in conventions, where the end of the list cannot be known. */
export function readPage(body: unknown, headers: Headers): ListPage | undefined {
  if (!isFields(body)) return undefined;
  const { data, items, pagination, nextPageToken } = body;
  if (Array.isArray(data) && isFields(pagination)) return byPagination(data, pagination);
  if (Array.isArray(items) && nextPageToken !== undefined) return byToken(items, nextPageToken);
  const [only, ...others] = Object.keys(body).filter((key) => key !== 'debug');
  const list = data ?? items;
  const isWhole = only && others.length === 0 && !/\brel="?next\b/i.test(headers.get('Link') ?? '');
  return isWhole && Array.isArray(list) ? { items: list, next: undefined } : undefined;
}
