import type { OrderTerm } from '#listing';
import type { Dialect, SortKey } from '../../dialects/dialect.js';
import type { SqlField } from '../../dialects/sql-field.js';

/** One step of a total order. */
export interface Term {
  readonly field: SqlField;
  readonly key: SortKey;
  readonly descending: boolean;
  readonly nullable: boolean;
  /** Whether it is part of what tells rows apart. */
  readonly identifies: boolean;
  /** The name under which its exact value is selected. */
  readonly alias: string;
}

export interface SortedField {
  readonly field: SqlField;
  readonly direction: OrderTerm['direction'];
}

/** The asked order, then the key. The key follows the last direction, so that one index serves both ways. */
export function totalOrder(
  dialect: Dialect,
  order: readonly SortedField[],
  key: readonly SqlField[],
): Term[] {
  const direction = order.at(-1)?.direction ?? 'asc';
  return [...order, ...key.map((field) => ({ field, direction }))]
    .filter(({ field }, index, all) => all.findIndex((other) => other.field.sql === field.sql) === index)
    .map(({ field, direction }, index) => {
      const identifies = key.some(({ sql }) => sql === field.sql);
      return {
        field,
        key: dialect.sortKey(field),
        descending: direction === 'desc',
        nullable: field.nullable && !identifies,
        identifies,
        alias: `guardia_sort_${index}`,
      };
    });
}

export function reversed(terms: readonly Term[]): Term[] {
  return terms.map((term) => ({ ...term, descending: !term.descending }));
}
