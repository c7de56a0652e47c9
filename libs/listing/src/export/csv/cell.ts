import { isRecord } from '#core';
import type { Path } from '../../route/sparse-items.js';

// See OWASP's "CSV Injection". Spreadsheets skip spaces and control characters before the sign, and some read its
// full-width and small forms too.
const FORMULA = /^(?:[\t\r\n]|[\s\p{Cc}\p{Cf}]*[=+\-@＝＋－＠﹦﹢﹣﹫])/u;

/** An amount travels as a string, also with a decimal comma. */
const NEGATIVE_NUMBER = /^-\d+(?:[.,]\d+)*(?:e[+-]?\d+)?$/i;

/** A path through an array gives the value of each member. */
export function valueAt(value: unknown, path: Path, step = 0): unknown {
  const name = path[step];
  if (name === undefined) return value;
  if (Array.isArray(value)) return value.map((each) => valueAt(each, path, step));
  return isRecord(value) && Object.hasOwn(value, name) ? valueAt(value[name], path, step + 1) : undefined;
}

/** The text of a JSON value. An apostrophe keeps a spreadsheet from taking it for a formula. */
export function cellOf(value: unknown): string {
  if (value === undefined || value === null) return '';
  if (typeof value !== 'string') return JSON.stringify(value);
  return FORMULA.test(value) && !NEGATIVE_NUMBER.test(value) ? `'${value}` : value;
}
