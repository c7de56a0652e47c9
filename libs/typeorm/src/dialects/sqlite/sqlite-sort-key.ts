import type { Bind, SortKey } from '../dialect.js';
import type { SqlField } from '../sql-field.js';

/** Drivers round an integer past 2^53, so it goes as text. `+ 0` keeps the cast from converting the other side. */
export const writeInteger = (digits: string, bind: Bind): string => `(CAST(${bind(digits)} AS INTEGER) + 0)`;

function write(text: string, bind: Bind): string {
  const value = text.slice(1);
  if (text.startsWith('i')) return writeInteger(value, bind);
  if (text.startsWith('r')) return bind(Number(value));
  return bind(text.startsWith('b') ? Buffer.from(value, 'hex') : value);
}

const read = (selected: unknown): string =>
  typeof selected === 'number' ? `r${selected}` : String(selected);

/** Any column can hold any type, so each value gets the first letter of its own. Only a real is exact as a number. */
export function sqliteSortKey({ sql }: SqlField): SortKey {
  const exact =
    `CASE typeof(${sql}) WHEN 'real' THEN ${sql} WHEN 'integer' THEN 'i' || ${sql}` +
    ` WHEN 'blob' THEN 'b' || hex(${sql}) ELSE 't' || ${sql} END`;
  return { sql, exact, read, write };
}
