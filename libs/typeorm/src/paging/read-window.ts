import type { PagePosition } from '#listing';
import type { Row } from '../dialects/dialect.js';
import { openBoundary } from './keyset/boundary.js';
import { withNewMembers } from './keyset/enum-members.js';
import { allSeeks, seeksPast } from './keyset/seeks.js';
import type { ListReader } from './list-reader.js';
import { readPast } from './read-past.js';

/** The rows of a page, in the list's order. */
export interface Window {
  readonly rows: Row[];
  readonly hasNext: boolean;
  readonly hasPrevious: boolean;
}

/** Rows in the direction of reading, one more than the page if there is one, and whether any lie behind them. */
type RowsAhead = readonly [rows: Row[], hasBehind: boolean];

async function readAhead(reader: ListReader, position: PagePosition, size: number): Promise<RowsAhead> {
  const { dialect, forwards, backwards, stamp } = reader.plan;
  if ('boundary' in position) {
    const [ahead, behind] = position.kind === 'after' ? [forwards, backwards] : [backwards, forwards];
    const values = openBoundary(forwards, stamp, position.boundary);
    const { rows, boundaryRemains } = await readPast(reader, ahead, values, size + 1);
    if (boundaryRemains) return [rows, true];
    const terms = await withNewMembers(dialect, reader.session, behind);
    return [rows, await reader.exists(terms, seeksPast(dialect, terms, values, true))];
  }
  if (position.kind === 'offset' && position.offset > 0) {
    const rows = await reader.rows(forwards, [{ conditions: [], fixed: 0 }], size + 1, position.offset);
    return [rows, rows.length > 0 || (await reader.exists(forwards, allSeeks(dialect, forwards)))];
  }
  const terms = position.kind === 'last' ? backwards : forwards;
  return [await reader.rows(terms, allSeeks(dialect, terms), size + 1), false];
}

export async function readWindow(reader: ListReader, position: PagePosition, size: number): Promise<Window> {
  const [found, hasBehind] = await readAhead(reader, position, size);
  const [rows, hasAhead] = [found.slice(0, size), found.length > size];
  return position.kind === 'last' || position.kind === 'before'
    ? { rows: rows.reverse(), hasNext: hasBehind, hasPrevious: hasAhead }
    : { rows, hasNext: hasAhead, hasPrevious: hasBehind };
}
