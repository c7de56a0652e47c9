import type { TableIndex } from '../../dialects/dialect.js';
import type { IndexColumns } from './table-use.js';

/** Whether reading the index one way or the other gives the order, once the `fixed` columns have one value each. */
export function serves(index: TableIndex, order: IndexColumns, fixed: readonly string[]): boolean {
  const varying = (columns: IndexColumns): IndexColumns =>
    columns.filter(({ name }) => !fixed.includes(name ?? ''));
  const has = varying(index.columns);
  // After all the columns of a unique index there are no ties to break.
  const wanted = varying(order).slice(0, index.unique ? has.length : undefined);
  const backwards = has[0]?.descending !== wanted[0]?.descending;
  return wanted.every(
    ({ name, descending }, at) => has[at]?.name === name && has[at].descending === (descending !== backwards),
  );
}
