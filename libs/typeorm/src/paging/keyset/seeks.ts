import type { Dialect } from '../../dialects/dialect.js';
import type { WriteSql } from '../source/session.js';
import type { SortValues } from './boundary.js';
import { beyond, equals } from './compare.js';
import { deciding, type Term } from './terms.js';

/** A stretch of the order that an index gives in one go. A list is read stretch by stretch until the page is full. */
export interface Seek {
  readonly conditions: readonly WriteSql[];
  /** How many of the first terms the conditions fix to one value. */
  readonly fixed: number;
  /** Whether the next term has no NULL here. */
  readonly withoutNull?: boolean;
}

const isNull = (term: Term) => (): string => `${term.field.sql} IS NULL`;
const isNotNull = (term: Term) => (): string => `${term.field.sql} IS NOT NULL`;

/** All rows that meet the conditions. Where an index has NULL at the wrong end, the NULLs are a stretch of their own. */
export function allSeeks(dialect: Dialect, terms: readonly Term[], conditions: WriteSql[] = []): Seek[] {
  const fixed = conditions.length;
  const term = terms[fixed];
  if (!term?.nullable || dialect.nullIsLargest) return [{ conditions, fixed }];
  const values = { conditions: [...conditions, isNotNull(term)], fixed, withoutNull: true };
  const nulls = allSeeks(dialect, terms, [...conditions, isNull(term)]);
  return term.descending ? [...nulls, values] : [values, ...nulls];
}

/** A comparison leaves out NULLs, so a run cannot go on into a term whose NULLs lie ahead or at the boundary. */
function startsRun(terms: readonly Term[], values: SortValues, index: number): boolean {
  const [previous, term] = [terms[index - 1], terms[index] as Term];
  if (previous?.descending !== term.descending || values[index - 1] === null) return true;
  return values[index] === null || (term.nullable && !term.descending);
}

/** The rows past a boundary, nearest first: one seek for each run of like-directed terms, and one for NULLs ahead. */
export function seeksPast(
  dialect: Dialect,
  terms: readonly Term[],
  values: SortValues,
  inclusive: boolean,
): Seek[] {
  const seeks: Seek[] = [];
  const { length } = deciding(terms);
  let end = length;
  for (let fixed = end - 1; fixed >= 0; fixed--) {
    if (!startsRun(terms, values, fixed)) continue;
    const same = terms.slice(0, fixed).map(
      (each, index): WriteSql =>
        (bind) =>
          equals(each, values[index] ?? null, bind),
    );
    const [term, run, from] = [terms[fixed] as Term, terms.slice(fixed, end), values.slice(fixed, end)];
    if (from[0] !== null) {
      const withBoundary = inclusive && end === length;
      const past: WriteSql = (bind) => beyond(dialect, run, from as string[], withBoundary, bind);
      seeks.push({ conditions: [...same, past], fixed, withoutNull: true });
      if (term.nullable && !term.descending) seeks.push(...allSeeks(dialect, terms, [...same, isNull(term)]));
    } else if (term.descending) {
      seeks.push({ conditions: [...same, isNotNull(term)], fixed, withoutNull: true });
    }
    end = fixed;
  }
  return seeks;
}

export function orderBy(dialect: Dialect, terms: readonly Term[], { fixed, withoutNull }: Seek): string {
  return deciding(terms)
    .flatMap(({ key, descending, nullable }, index) => {
      if (index < fixed && !dialect.ordersFixedColumns && !key.alwaysOrdered) return [];
      const mayMeetNull = nullable && (index > fixed || (index === fixed && !withoutNull));
      return mayMeetNull
        ? dialect.orderNullable(key.sql, descending)
        : `${key.sql} ${descending ? 'DESC' : 'ASC'}`;
    })
    .join(', ');
}
