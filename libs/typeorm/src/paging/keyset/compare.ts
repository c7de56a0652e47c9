import { anyOf } from '../../dialects/any-of.js';
import type { Bind, Dialect, Operator } from '../../dialects/dialect.js';
import type { Term } from './terms.js';

export function compareTerm({ key }: Term, operator: Operator, text: string, bind: Bind): string {
  return key.compare?.(operator, text, bind) ?? `${key.sql} ${operator} ${key.write(text, bind)}`;
}

export function equals(term: Term, value: string | null, bind: Bind): string {
  return value === null ? `${term.field.sql} IS NULL` : compareTerm(term, '=', value, bind);
}

/** The rows past `values` in a run of like-directed terms, written so that it is one range of an index. */
export function beyond(
  dialect: Dialect,
  run: readonly Term[],
  values: readonly string[],
  inclusive: boolean,
  bind: Bind,
): string {
  const [term, value] = [run[0] as Term, values[0] as string];
  const past = term.descending ? '<' : '>';
  const operator: Operator = inclusive ? `${past}=` : past;
  if (run.length === 1) return compareTerm(term, operator, value, bind);
  if (!dialect.seeksByRow) {
    const rest = beyond(dialect, run.slice(1), values.slice(1), inclusive, bind);
    return `(${compareTerm(term, past, value, bind)} OR (${equals(term, value, bind)} AND ${rest}))`;
  }
  const literals = run.map(({ key }, index) => key.write(values[index] as string, bind));
  const row = `(${run.map(({ key }) => key.sql).join(', ')}) ${operator} (${literals.join(', ')})`;
  return term.field.stored?.partitioned ? `${row} AND ${compareTerm(term, `${past}=`, value, bind)}` : row;
}

/** The rows that have one of these keys. */
export function hasKey(key: readonly Term[], rows: readonly (readonly string[])[], bind: Bind): string {
  const [only] = key;
  if (only && key.length === 1 && !only.key.compare) {
    return `${only.key.sql} IN (${rows.map(([value]) => only.key.write(value as string, bind)).join(', ')})`;
  }
  return anyOf(
    rows.map((row) => key.map((term, index) => equals(term, row[index] ?? null, bind)).join(' AND ')),
  );
}
