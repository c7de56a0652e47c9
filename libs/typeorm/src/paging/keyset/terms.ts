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
  /** Whether the caller's selection already has it under that name. */
  readonly inSelection: boolean;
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
  selectedAs: (field: SqlField) => string | undefined,
): Term[] {
  const direction = order.at(-1)?.direction ?? 'asc';
  return [...order, ...key.map((field) => ({ field, direction }))]
    .filter(({ field }, index, all) => all.findIndex((other) => other.field.sql === field.sql) === index)
    .map(({ field, direction }, index) => {
      const identifies = key.some(({ sql }) => sql === field.sql);
      const sortKey = dialect.sortKey(field);
      const selected = sortKey.selectsExactly && selectedAs(field);
      return {
        field,
        key: sortKey,
        descending: direction === 'desc',
        nullable: field.nullable && !identifies,
        identifies,
        alias: selected || `guardia_sort_${index}`,
        inSelection: Boolean(selected),
      };
    });
}

/** The terms up to the key's last. Those after it have no ties left to break. */
export function deciding(terms: readonly Term[]): readonly Term[] {
  return terms.slice(0, terms.findLastIndex((term) => term.identifies) + 1);
}

export function reversed(terms: readonly Term[]): Term[] {
  return terms.map((term) => ({ ...term, descending: !term.descending }));
}
