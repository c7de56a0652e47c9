import type { Row } from '../dialects/dialect.js';
import { sortValues, type SortValues } from './keyset/boundary.js';
import { passedLastMember, withNewMembers } from './keyset/enum-members.js';
import { seeksPast } from './keyset/seeks.js';
import type { Term } from './keyset/terms.js';
import type { ListReader } from './list-reader.js';
import { refusal } from './source/open-source.js';

export interface RowsPast {
  readonly rows: Row[];
  /** Whether the boundary's own row is still in its place. */
  readonly boundaryRemains: boolean;
}

/** The boundary's row may leave the list and come back between two statements, so one miss proves nothing. */
const ATTEMPTS = 3;

async function seekPast(
  reader: ListReader,
  terms: readonly Term[],
  boundary: SortValues,
  inclusive: boolean,
  limit: number,
): Promise<Row[]> {
  const { dialect } = reader.plan;
  const rows = await reader.rows(terms, seeksPast(dialect, terms, boundary, inclusive), limit);
  if (!passedLastMember(terms, boundary, rows[limit - 1])) return rows;
  const current = await withNewMembers(dialect, reader.session, terms);
  return current === terms ? rows : seekPast(reader, current, boundary, inclusive, limit);
}

/**
 * Up to `limit` rows past a boundary. The seek includes the boundary's own row, which is nearly always still there.
 * Finding it first shows that the database compares the values in the order in which it sorts them.
 */
export async function readPast(
  reader: ListReader,
  terms: readonly Term[],
  boundary: SortValues,
  limit: number,
): Promise<RowsPast> {
  const seek = (inclusive: boolean): Promise<Row[]> =>
    seekPast(reader, terms, boundary, inclusive, inclusive ? limit + 1 : limit);
  const isBoundary = (values: SortValues): boolean =>
    values.every((value, index) => value === boundary[index]);
  const isBoundaryRow = (row: Row): boolean => isBoundary(sortValues(terms, row));

  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const rows = await seek(true);
    if (rows[0] && isBoundaryRow(rows[0])) {
      rows.shift();
      return { rows, boundaryRemains: true };
    }
    const place = await reader.placeOf(terms, boundary);
    if ((place && isBoundary(place)) || rows.some(isBoundaryRow)) continue;
    // Only the database can tell a row that has moved from one whose equal value is now spelt otherwise.
    return { rows: place ? await seek(false) : rows.splice(0, limit), boundaryRemains: false };
  }
  throw refusal(
    reader.session.builder,
    `the page does not advance: the database sorts ${terms.map(({ field }) => `"${field.name}"`).join(', ')} in one way and compares in another.`,
    'Sort by an expression that casts the value to text, a number or a time.',
  );
}
