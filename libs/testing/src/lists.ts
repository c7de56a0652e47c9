import type { ListQuery, Page } from '#listing';

const EXAMPLES = {
  order: "[{ field: 'name', direction: 'asc' }]",
  filter: "{ kind: 'compare', field: 'name', type: 'string', operator: '=', value: 'Ana' }",
  search: "{ fields: ['name'], terms: ['ana'] }",
  fields: "['id', 'name']",
};

/** Vitest and SWC check no types, and the text of a URL is an easy guess for these. */
function rejectText(overrides: Partial<ListQuery>): void {
  for (const [name, example] of Object.entries(EXAMPLES)) {
    if (typeof overrides[name as keyof typeof EXAMPLES] !== 'string') continue;
    throw new TypeError(`listQuery() got text for \`${name}\`. Pass the parsed form, such as ${example}.`);
  }
}

/** What a `@Paginated()` route gets for a request with no parameters: the first 20 rows by `created_at`. */
export function listQuery(overrides: Partial<ListQuery> = {}): ListQuery {
  rejectText(overrides);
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
