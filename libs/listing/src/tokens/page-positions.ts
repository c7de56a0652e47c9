import type { PageRelation } from '../conventions/list-convention.js';
import type { Boundary, PagePosition } from '../query/list-query.js';
import type { Page } from '../query/page.js';
import type { TokenPosition } from './page-tokens.js';

/** Whether the page shows that the whole list has no rows. */
export function isEmptyList(page: Page<unknown>, asked: PagePosition): boolean {
  const fromAnEnd = asked.kind === 'offset' ? asked.offset === 0 : !('boundary' in asked);
  return fromAnEnd && page.items.length === 0 && !page.hasNext && !page.hasPrevious;
}

function missing(flag: string, boundary: string): never {
  throw new TypeError(
    `A page with ${flag} needs the boundary \`${boundary}\`, or the client could not get the other pages.`,
  );
}

const isSame = (one: Boundary, other: Boundary): boolean =>
  one.length === other.length && one.every((value, at) => value === other[at]);

/** A token that leads to the page it came from would make a client loop, or take a repeated row for a new one. */
function beyond(kind: 'after' | 'before', boundary: Boundary, asked: PagePosition): TokenPosition {
  if (asked.kind !== kind || !isSame(boundary, asked.boundary)) return { kind, boundary };
  throw new TypeError(`A page does not advance: it ends at the boundary that it was asked to start ${kind}.`);
}

/**
 * Where a page's neighbour lies. A page is empty when all rows beyond its token's boundary were deleted. Its
 * neighbour is then the list's own end: turning round at the boundary would skip the boundary's row.
 */
export function positionOf(
  relation: PageRelation,
  page: Page<unknown>,
  asked: PagePosition,
): TokenPosition | null {
  const empty = page.items.length === 0;
  switch (relation) {
    case 'next':
      if (!page.hasNext) return null;
      if (page.end) return beyond('after', page.end, asked);
      return empty && asked.kind === 'before' ? { kind: 'first' } : missing('hasNext', 'end');
    case 'previous':
      if (!page.hasPrevious) return null;
      if (page.start) return beyond('before', page.start, asked);
      return empty && asked.kind === 'after' ? { kind: 'last' } : missing('hasPrevious', 'start');
    default:
      return isEmptyList(page, asked) ? null : { kind: relation };
  }
}
