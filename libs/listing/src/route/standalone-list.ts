import { listLimits } from '../list-limits.js';
import type { ListLimits, ListOptions, PaginatedOptions } from '../list-options.js';
import type { ListQuery } from '../query/list-query.js';
import type { Page } from '../query/page.js';
import { tokenBox } from '../tokens/token-secrets.js';
import type { FieldList, FilterableDeclaration, SortableDeclaration } from './declarations.js';
import { defineList } from './define-list.js';
import { ListEndpoint, type ListAnswer } from './list-endpoint.js';

export interface StandaloneOptions extends PaginatedOptions, ListOptions {
  readonly sortable?: SortableDeclaration;
  readonly filterable?: FilterableDeclaration;
  readonly searchable?: FieldList;
  readonly selectable?: FieldList;
  readonly limits?: ListLimits;
}

export interface StandaloneList {
  /** `search` is a query string, without its `?`. */
  read(search: string): { readonly query: ListQuery; answer(page: Page<unknown>): ListAnswer };
}

const PLACE = 'standaloneList';
const SCOPE = { routePath: '/list', params: {}, caller: { tenant: 'tenant', id: 'caller' } };

/** The code that a `@Paginated` route runs, with no server around it: for benchmarks and property tests. */
export function standaloneList({
  sortable,
  filterable,
  searchable,
  selectable,
  limits,
  ...options
}: StandaloneOptions): StandaloneList {
  const others = { names: new Set<string>(), open: false, hasDto: false };
  const list = defineList(
    { place: PLACE, paged: true, options, sortable, filterable, searchable, selectable, others },
    listLimits(limits),
  );
  const endpoint = new ListEndpoint(list, () => tokenBox(PLACE, options.tokenSecrets));
  return {
    read(search) {
      const call = endpoint.read(search, SCOPE);
      return { query: call.query, answer: (page) => endpoint.answer(call, page, SCOPE.routePath) };
    },
  };
}
