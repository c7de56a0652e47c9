import type { Conditions } from '../dialect.js';
import { compareBeyond, compareFitted, compareFloat, decimalRange } from '../fit-number.js';
import type { SqlField } from '../sql-field.js';
import { isAscii, likePattern } from '../text-patterns.js';
import { writeNumber } from './mysql-sort-key.js';

const DAY_MS = 86_400_000;
const FIRST_TIME_MS = Date.parse('0100-01-01T00:00:00Z') + DAY_MS;
const LAST_TIME_MS = Date.parse('9999-12-31T23:59:59Z') - DAY_MS;

function unicode(sql: string, ignoreCase: boolean): string {
  const text = `CONVERT(${sql} USING utf8mb4) COLLATE utf8mb4_bin`;
  return ignoreCase ? `LOWER(${text})` : text;
}

/** Even a binary collation ignores spaces at the end; bytes do not. */
const bytes = (sql: string, ignoreCase: boolean): string => `CAST(${unicode(sql, ignoreCase)} AS BINARY)`;

/** Whether the column itself, and so its index, can be asked. Text outside its character set is an error. */
function canAskColumn({ kind, column }: SqlField, texts: readonly string[]): boolean {
  const isUnicode = (column?.charset ?? column?.collation ?? '').startsWith('utf8mb4');
  return kind === 'text' && (isUnicode || texts.every(isAscii));
}

export const mysqlConditions: Conditions = {
  textIn(field, values, ignoreCase, bind) {
    const placeholders = values.map((value) => bind(value));
    const list = placeholders.map((each) => bytes(each, ignoreCase)).join(', ');
    const exact = `${bytes(field.sql, ignoreCase)} IN (${list})`;
    if (ignoreCase || !canAskColumn(field, values)) return exact;
    return `(${field.sql} IN (${placeholders.join(', ')}) AND ${exact})`;
  },

  textCompare: ({ sql }, operator, value, ignoreCase, bind) =>
    `${bytes(sql, ignoreCase)} ${operator} ${bytes(bind(value), ignoreCase)}`,

  textMatch(field, parts, ignoreCase, bind) {
    const pattern = unicode(bind(likePattern(parts)), ignoreCase);
    const exact = `${unicode(field.sql, ignoreCase)} LIKE ${pattern} ESCAPE '!'`;
    const [prefix] = parts;
    if (ignoreCase || typeof prefix !== 'object' || !canAskColumn(field, [prefix.text])) return exact;
    return `(${field.sql} LIKE ${bind(likePattern([prefix, 'any']))} ESCAPE '!' AND ${exact})`;
  },

  numberCompare({ sql, kind, column }, operator, digits, bind) {
    const double = (value: number): string => `(${bind(String(value))} + 0e0)`;
    if (kind === 'float32') return compareFloat(sql, operator, digits, 32, double);
    if (kind === 'float64') return compareFloat(sql, operator, digits, 64, double);
    const wholeDigits = digits.replace(/^-|\..*/g, '').length;
    const largestScale = kind === 'integer' ? 0 : Math.max(30, column?.scale ?? 0);
    const range = decimalRange(65, Math.max(0, Math.min(largestScale, 65 - wholeDigits)));
    const asText = kind === 'text' || kind === 'enum';
    const number = asText ? `CAST(CAST(${sql} AS CHAR) AS DECIMAL(65, 30))` : sql;
    return compareFitted(number, operator, digits, range, (literal) => writeNumber(literal, bind));
  },

  // The driver writes a Date in its `timezone`, as it did when the row was saved.
  timeCompare({ sql }, operator, { date, micros }, bind) {
    const time = date.getTime();
    if (time < FIRST_TIME_MS || time > LAST_TIME_MS) return compareBeyond(sql, operator, time > 0);
    const literal = `CAST(${bind(date)} AS DATETIME(6)) + INTERVAL ${bind(Number(micros))} MICROSECOND`;
    return `${sql} ${operator} ${literal}`;
  },

  jsonText({ sql }, key, bind) {
    const value = `JSON_EXTRACT(${sql}, ${bind(`$.${JSON.stringify(key)}`)})`;
    return `IF(JSON_TYPE(${value}) = 'NULL', NULL, JSON_UNQUOTE(${value}))`;
  },
};
