import type { Bind, Conditions } from '../dialect.js';
import { compareBeyond, compareFitted, compareFloat, decimalRange } from '../fit-number.js';
import { searchRegexp } from '../search/search-regexp.js';
import { outlineOf, spellingsOf } from '../search/spellings.js';
import type { SqlField } from '../sql-field.js';
import { isAscii, likePattern } from '../text-patterns.js';
import { writeNumber } from './mysql-sort-key.js';

const DAY_MS = 86_400_000;
const FIRST_TIME_MS = Date.parse('0100-01-01T00:00:00Z') + DAY_MS;
const LAST_TIME_MS = Date.parse('9999-12-31T23:59:59Z') - DAY_MS;

/** On much longer text, a regular expression can pass MySQL's `regexp_time_limit`, which fails the statement. */
const MAX_REGEXP_CHARACTERS = 65_535;

/** Collations under which texts that differ only in case are equal. Those of some languages have exceptions. */
const IGNORES_CASE = /^utf8mb4_(general|unicode|unicode_520|0900_ai|uca1400_ai)_ci$/;

function unicode(sql: string, ignoreCase: boolean): string {
  const text = `CONVERT(${sql} USING utf8mb4) COLLATE utf8mb4_bin`;
  // `LOWER` leaves the Greek sigma in two forms.
  return ignoreCase ? `REPLACE(LOWER(${text}), _utf8mb4 X'CF82', _utf8mb4 X'CF83')` : text;
}

/** Even a binary collation ignores spaces at the end; bytes do not. */
const bytes = (sql: string, ignoreCase: boolean): string => `CAST(${unicode(sql, ignoreCase)} AS BINARY)`;

/** Whether a comparison under the column's own collation, which its index serves, finds all rows that can match. */
function canAskColumn({ kind, stored }: SqlField, ignoreCase: boolean): boolean {
  const isText = kind === 'text' || kind === 'enum';
  return isText && !!stored?.collation && (!ignoreCase || IGNORES_CASE.test(stored.collation));
}

/** Comparing a column with a letter outside its character set is an error, unless the text is converted first. */
function forColumn({ stored }: SqlField, text: string, bind: Bind): string {
  if (isAscii(text)) return bind(text);
  const [charset] = stored?.collation?.split('_') ?? [];
  return `CONVERT(${bind(text)} USING ${charset}) COLLATE ${stored?.collation}`;
}

export const mysqlConditions: Conditions = {
  textIn(field, values, ignoreCase, bind) {
    const list = values.map((value) => bytes(bind(value), ignoreCase)).join(', ');
    const exact = `${bytes(field.sql, ignoreCase)} IN (${list})`;
    if (!canAskColumn(field, ignoreCase)) return exact;
    return `(${field.sql} IN (${values.map((value) => forColumn(field, value, bind)).join(', ')}) AND ${exact})`;
  },

  textCompare: ({ sql }, operator, value, ignoreCase, bind) =>
    `${bytes(sql, ignoreCase)} ${operator} ${bytes(bind(value), ignoreCase)}`,

  textMatch(field, parts, ignoreCase, bind) {
    const pattern = unicode(bind(likePattern(parts)), ignoreCase);
    const exact = `${unicode(field.sql, ignoreCase)} LIKE ${pattern} ESCAPE '!'`;
    const [prefix] = parts;
    if (typeof prefix !== 'object' || !canAskColumn(field, ignoreCase)) return exact;
    return `(${field.sql} LIKE ${forColumn(field, likePattern([prefix, 'any']), bind)} ESCAPE '!' AND ${exact})`;
  },

  textSearch(field, term, bind) {
    const characters = spellingsOf(term);
    const outline = this.textMatch(field, outlineOf(characters), true, bind);
    const asTyped = this.textMatch(field, ['any', { text: term }, 'any'], true, bind);
    // A connection in another character set would turn the other spellings into question marks.
    const regexp = `UNHEX(${bind(Buffer.from(searchRegexp(characters)).toString('hex'))})`;
    const anySpelling = `${unicode(field.sql, true)} REGEXP ${unicode(regexp, true)}`;
    return `(${outline} AND IF(CHAR_LENGTH(${field.sql}) > ${MAX_REGEXP_CHARACTERS}, ${asTyped}, ${anySpelling}))`;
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
  timeCompare({ sql, inUtc }, operator, { date, micros }, bind) {
    const time = date.getTime();
    if (time < FIRST_TIME_MS || time > LAST_TIME_MS) return compareBeyond(sql, operator, time > 0).join(' ');
    const second = inUtc ? date.toISOString().slice(0, 19) : date;
    const literal = `CAST(${bind(second)} AS DATETIME(6)) + INTERVAL ${bind(Number(micros))} MICROSECOND`;
    return `${sql} ${operator} ${literal}`;
  },

  jsonText({ sql }, key, bind) {
    const value = `JSON_EXTRACT(${sql}, ${bind(`$.${JSON.stringify(key)}`)})`;
    return `IF(JSON_TYPE(${value}) = 'NULL', NULL, JSON_UNQUOTE(${value}))`;
  },

  // MariaDB does not let a subquery in FROM read the outer row.
  withValue: (expression, name, condition) =>
    `EXISTS (SELECT ${expression} AS ${name} FROM DUAL HAVING ${condition})`,
};
