import type { PagePosition } from '#listing';
import type { Row } from '../dialects/dialect.js';
import { openBoundary, sortValues, type SortValues } from './keyset/boundary.js';
import { allSeeks, seeksPast } from './keyset/seeks.js';
import type { Term } from './keyset/terms.js';
import type { ListReader } from './list-reader.js';

/** The rows of a page, in the list's order. */
export interface Window {
  readonly rows: Row[];
  readonly hasNext: boolean;
  readonly hasPrevious: boolean;
}

/** Rows in the direction of reading, one more than the page if there is one, and whether any lie behind them. */
type Stretch = readonly [rows: Row[], hasBehind: boolean];

async function readPast(
  reader: ListReader,
  [ahead, behind]: readonly [readonly Term[], readonly Term[]],
  values: SortValues,
  size: number,
): Promise<Stretch> {
  const { dialect } = reader.plan;
  // The boundary's own row is nearly always still there, and then it shows that a row lies behind the page.
  const [first, ...rows] = await reader.rows(ahead, seeksPast(dialect, ahead, values, true), size + 2);
  if (first && sortValues(ahead, first).every((value, index) => value === values[index])) return [rows, true];
  // Only the database can tell a row that is past the boundary from one that is equal to it and spelt otherwise.
  const past = first ? await reader.rows(ahead, seeksPast(dialect, ahead, values, false), size + 1) : [];
  return [past, await reader.exists(behind, seeksPast(dialect, behind, values, true))];
}

async function readStretch(reader: ListReader, position: PagePosition, size: number): Promise<Stretch> {
  const { dialect, forwards, backwards, stamp } = reader.plan;
  if ('boundary' in position) {
    const ways =
      position.kind === 'after' ? ([forwards, backwards] as const) : ([backwards, forwards] as const);
    return readPast(reader, ways, openBoundary(forwards, stamp, position.boundary), size);
  }
  if (position.kind === 'offset' && position.offset > 0) {
    const rows = await reader.rows(forwards, [{ conditions: [], fixed: 0 }], size + 1, position.offset);
    return [rows, rows.length > 0 || (await reader.exists(forwards, allSeeks(dialect, forwards)))];
  }
  const terms = position.kind === 'last' ? backwards : forwards;
  return [await reader.rows(terms, allSeeks(dialect, terms), size + 1), false];
}

export async function readWindow(reader: ListReader, position: PagePosition, size: number): Promise<Window> {
  const [found, hasBehind] = await readStretch(reader, position, size);
  const [rows, hasAhead] = [found.slice(0, size), found.length > size];
  return position.kind === 'last' || position.kind === 'before'
    ? { rows: rows.reverse(), hasNext: hasBehind, hasPrevious: hasAhead }
    : { rows, hasNext: hasAhead, hasPrevious: hasBehind };
}
