import type { Row, TableIndex } from './dialect.js';

/** Makes indexes of catalogue rows: one for each column, in order, with `id`, `name`, `is_unique` and `is_descending`. */
export function groupIndexes(rows: readonly Row[]): TableIndex[] {
  return [...new Set(rows.map((row) => row.id))].map((id) => {
    const columns = rows.filter((row) => row.id === id);
    return {
      name: String(id),
      unique: Number(columns[0]?.is_unique) === 1,
      columns: columns.map((row) => ({
        name: row.name as string | null,
        descending: Number(row.is_descending) === 1,
      })),
    };
  });
}
