import type { Dialect, Row } from '../../dialects/dialect.js';
import type { Session } from '../source/session.js';
import { readTable, storedColumn } from '../source/stored-columns.js';
import { sortValues, type SortValues } from './boundary.js';
import type { Term } from './terms.js';

/** A migration adds members at the end of an enum, which lies ahead only in an ascending term. */
const looksForMembers = ({ key, descending }: Term): boolean => Boolean(key.listsMembers) && !descending;

/**
 * Whether a seek went past the place where rows with a new member of an enum would be: the end of the rows that share the
 * boundary's earlier values. `last` is absent if the seek reached the end of the list.
 */
export function passedLastMember(terms: readonly Term[], boundary: SortValues, last?: Row): boolean {
  const index = terms.findLastIndex(looksForMembers);
  if (index < 0) return false;
  return !last || sortValues(terms.slice(0, index), last).some((value, at) => value !== boundary[at]);
}

/** Asks the database for the members again. It gives the same array if no enum has grown. */
export async function withNewMembers(
  dialect: Dialect,
  session: Session,
  terms: readonly Term[],
): Promise<readonly Term[]> {
  const tables = terms.filter(looksForMembers).flatMap(({ field }) => field.column?.entityMetadata ?? []);
  for (const table of new Set(tables)) await readTable(dialect, session, table);
  const current = terms.map((term) => {
    const stored = looksForMembers(term) && term.field.column && storedColumn(term.field.column);
    if (!stored || stored.size === term.field.stored?.size) return term;
    const field = { ...term.field, stored };
    return { ...term, field, key: dialect.sortKey(field) };
  });
  return current.some((term, index) => term !== terms[index]) ? current : terms;
}
