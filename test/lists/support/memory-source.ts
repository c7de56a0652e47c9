import type { Boundary, Filter, ListQuery, OrderTerm, Page } from 'nestjs-guardia';

type Row = { id: number } & Record<string, any>;

/** NULL is the largest value. */
export function compareValues(one: any, other: any): number {
  if (one === other) return 0;
  if (one === null || other === null) return one === null ? 1 : -1;
  return one < other ? -1 : 1;
}

function holds(filter: Filter, row: Row): boolean {
  if ('operands' in filter) {
    return filter.operands[filter.kind === 'and' ? 'every' : 'some']((operand) => holds(operand, row));
  }
  if (filter.kind === 'not') return !holds(filter.operand, row);
  const value = row[filter.field];
  if (filter.kind === 'null' || value === null) return filter.kind === 'null' && value === null;
  if (filter.kind === 'in') return filter.values.includes(value);
  if (filter.kind === 'compare')
    return filter.operator.includes('<=>'[compareValues(value, filter.value) + 1]!);
  const source = filter.pattern.map((part) =>
    typeof part === 'string' ? { any: '.*', one: '.' }[part] : part.text.replace(/\W/g, '\\$&'),
  );
  return new RegExp(`^${source.join('')}$`, filter.ignoreCase ? 'is' : 's').test(value);
}

/** A data source that is not a database, and builds its pages by hand. */
export class MemorySource<Item extends Row> {
  /** Every query that it was asked. */
  readonly queries: ListQuery[] = [];

  constructor(public rows: Item[] = []) {}

  all(query: ListQuery): Item[] {
    this.queries.push(query);
    return this.rows
      .filter((row) => !query.filter || holds(query.filter, row))
      .sort((one, other) => this.compare(query, one, this.placeOf(query, other)));
  }

  page(query: ListQuery): Page<Item> {
    const rows = this.all(query);
    const [from, to] = this.window(query, rows);
    const items = rows.slice(from, to);
    return {
      items,
      total: query.total === 'none' ? null : rows.length,
      hasPrevious: from > 0,
      hasNext: to < rows.length,
      start: items[0] ? this.placeOf(query, items[0]) : null,
      end: items[0] ? this.placeOf(query, items.at(-1)!) : null,
    };
  }

  private window(query: ListQuery, rows: Item[]): [number, number] {
    const { position, size } = query;
    const startingAt = (from: number): [number, number] => [from, from + size];
    const endingAt = (to: number): [number, number] => [Math.max(0, to - size), to];
    if (position.kind === 'offset') return startingAt(position.offset);
    if (!('boundary' in position)) return position.kind === 'first' ? startingAt(0) : endingAt(rows.length);
    const sides = rows.map((row) => this.compare(query, row, position.boundary));
    return position.kind === 'after'
      ? startingAt(sides.filter((side) => side <= 0).length)
      : endingAt(sides.filter((side) => side < 0).length);
  }

  private terms({ order }: ListQuery): OrderTerm[] {
    return [...order, { field: 'id', direction: 'asc' }];
  }

  private placeOf(query: ListQuery, row: Row): Boundary {
    return this.terms(query).map(({ field }) => JSON.stringify(row[field]));
  }

  private compare(query: ListQuery, row: Row, place: Boundary): number {
    const sides = this.terms(query).map(
      ({ field, direction }, at) =>
        compareValues(row[field], JSON.parse(place[at]!)) * (direction === 'asc' ? 1 : -1),
    );
    return sides.find((side) => side !== 0) ?? 0;
  }
}
