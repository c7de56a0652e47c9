import type { ListQuery, OrderTerm, Page, PagePosition } from '#listing';
import { paginate } from 'nestjs-guardia/typeorm';

/** `by('status', '-created_at')` is by status, then newest first. */
export const by = (...fields: string[]): OrderTerm[] =>
  fields.map((field) => ({
    field: field.replace(/^-/, ''),
    direction: field.startsWith('-') ? 'desc' : 'asc',
  }));

export function ask(query: Partial<ListQuery> = {}): ListQuery {
  return { order: [], filter: null, size: 3, position: { kind: 'first' }, total: 'none', ...query };
}

export function page(source: any, query: Partial<ListQuery> = {}, options: any = {}): Promise<Page<any>> {
  return paginate(source, ask(query), { indexAdvice: false, ...options });
}

export const after = ({ end }: Page<any>): PagePosition => ({ kind: 'after', boundary: end! });
export const before = ({ start }: Page<any>): PagePosition => ({ kind: 'before', boundary: start! });

/** Every item, in the list's order. It checks each page's length and flags on the way. */
export async function walk(
  way: 'forwards' | 'backwards',
  source: any,
  query: Partial<ListQuery>,
  options?: any,
) {
  const forwards = way === 'forwards';
  const items: any[] = [];
  let position: PagePosition = { kind: forwards ? 'first' : 'last' };
  for (let count = 0; count < 500; count++) {
    // A boundary travels as JSON.
    const current = await page(source, { ...query, position: JSON.parse(JSON.stringify(position)) }, options);
    const [ahead, behind] = forwards
      ? [current.hasNext, current.hasPrevious]
      : [current.hasPrevious, current.hasNext];
    expect(behind).toBe(count > 0);
    if (ahead) expect(current.items).toHaveLength(ask(query).size);
    else if (count > 0) expect(current.items).not.toHaveLength(0);
    items.splice(forwards ? items.length : 0, 0, ...current.items);
    if (!ahead) return items;
    position = forwards ? after(current) : before(current);
  }
  throw new Error('The walk does not end.');
}

/** Walks both ways, and expects these values of `n`, each row's label. */
export async function expectWalks(
  source: any,
  query: Partial<ListQuery>,
  expected: unknown[],
  options?: any,
) {
  for (const way of ['forwards', 'backwards'] as const) {
    const labels = (await walk(way, source, query, options)).map(({ n }) => n);
    expect({ way, query, labels }).toEqual({ way, query, labels: expected });
  }
}
