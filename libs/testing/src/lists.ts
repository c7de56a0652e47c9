import type { ListQuery, Page } from '#listing';

/** What a `@Paginated()` route gets for a request with no parameters: the first 20 rows by `created_at`. */
export function listQuery(overrides: Partial<ListQuery> = {}): ListQuery {
  return {
    ...overrides,
    order: overrides.order ?? [{ field: 'created_at', direction: 'asc' }],
    filter: overrides.filter ?? null,
    size: overrides.size ?? 20,
    position: overrides.position ?? { kind: 'first' },
    total: overrides.total ?? 'exact',
  };
}

/** A page that holds the whole list, unless `overrides` says otherwise. Its boundaries are the items' indexes. */
export function pageOf<Item>(
  items: readonly Item[],
  overrides: Partial<Omit<Page<Item>, 'items'>> = {},
): Page<Item> {
  const boundary = (index: number): string[] | null => (items.length > 0 ? [String(index)] : null);
  const {
    total = items.length,
    hasNext = false,
    hasPrevious = false,
    start = boundary(0),
    end = boundary(items.length - 1),
  } = overrides;
  return { items: [...items], total, hasNext, hasPrevious, start, end };
}
