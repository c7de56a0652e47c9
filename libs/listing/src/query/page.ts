import type { Boundary } from './list-query.js';

/** The answer to a `ListQuery`. It is plain data: `{ ...page, items: page.items.map(toView) }` is a page too. */
export interface Page<Item> {
  /** In the query's order, whichever way the page was reached. */
  readonly items: Item[];
  /** The size of the whole filtered list, or `null` if the query asked for no count. */
  readonly total: number | null;
  readonly hasNext: boolean;
  readonly hasPrevious: boolean;
  /** The place of the first item; `null` on an empty page. */
  readonly start: Boundary | null;
  /** The place of the last item; `null` on an empty page. */
  readonly end: Boundary | null;
}
