import type { TableIndex } from '../../dialects/dialect.js';
import { deciding, type Term } from '../keyset/terms.js';
import type { IndexColumns, TableUse } from './table-use.js';

/** The columns that decide the order, each in the direction in which `terms` reads it. */
export function columnsRead({ order }: TableUse, terms: readonly Term[]): IndexColumns | undefined {
  return (
    order && deciding(terms).map(({ descending }, at) => ({ name: order[at]?.name ?? null, descending }))
  );
}

/**
 * How the index gives the order, once the `fixed` columns have one value each: from any row on (`seek`), only from its
 * end (`scan`), or not at all.
 */
export function serves(
  index: TableIndex,
  order: IndexColumns,
  fixed: readonly string[],
): 'seek' | 'scan' | undefined {
  const varying = (columns: IndexColumns): IndexColumns =>
    columns.filter(({ name }) => !fixed.includes(name ?? ''));
  const has = varying(index.columns);
  // After all the columns of a unique index there are no ties to break.
  const wanted = varying(order).slice(0, index.unique ? has.length : undefined);
  const backwards = has[0]?.descending !== wanted[0]?.descending;
  const matches = wanted.every(
    ({ name, descending }, at) => has[at]?.name === name && has[at].descending === (descending !== backwards),
  );
  if (!matches) return undefined;
  const hasDescending = has.slice(0, wanted.length).some(({ descending }) => descending);
  return index.seeksDescendingOneWay && backwards && hasDescending ? 'scan' : 'seek';
}
