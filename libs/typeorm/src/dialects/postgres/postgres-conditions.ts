import type { Bind, Conditions } from '../dialect.js';
import { compareFitted, compareFloat, decimalRange, INT64 } from '../fit-number.js';
import type { SqlField } from '../sql-field.js';
import { caseVariants, foldCase, isAscii, likePattern } from '../text-patterns.js';
import { timeLiteral } from './postgres-time.js';

// Within this range a numeric can also be compared with a float, which an expression may turn out to be.
const NUMERIC = decimalRange(308, 320);

const byCodePoint = (field: SqlField): string => `CAST(${field.sql} AS text) COLLATE "C"`;

/** Whether `=` and `LIKE` on the column itself go by case. */
function isCaseSensitive({ kind, type, column }: SqlField): boolean {
  return kind === 'text' && type !== 'citext' && type !== 'character' && !column?.collation;
}

/** `lower` knows only ASCII under some collations, so the other letters of `literal` are folded by name. */
function folded(field: SqlField, literal: string, bind: Bind): string {
  const letters = [...new Set([...literal].flatMap(caseVariants))];
  const capitals = letters.filter((letter) => !isAscii(letter) && foldCase(letter) !== letter).join('');
  const lower = `lower(${byCodePoint(field)})`;
  return capitals ? `translate(${lower}, ${bind(capitals)}, ${bind(foldCase(capitals))})` : lower;
}

export const postgresConditions: Conditions = {
  textIn(field, values, ignoreCase, bind) {
    const list = (texts: readonly string[]): string => `IN (${texts.map((text) => bind(text)).join(', ')})`;
    if (ignoreCase) return `${folded(field, values.join(''), bind)} ${list(values.map(foldCase))}`;
    if (isCaseSensitive(field)) return `${field.sql} ${list(values)}`;
    const exact = `${byCodePoint(field)} ${list(values)}`;
    return field.kind === 'text' ? `(${field.sql} ${list(values)} AND ${exact})` : exact;
  },

  textCompare(field, operator, value, ignoreCase, bind) {
    if (ignoreCase) return `${folded(field, value, bind)} ${operator} ${bind(foldCase(value))}`;
    return `${byCodePoint(field)} ${operator} ${bind(value)}`;
  },

  textMatch(field, parts, ignoreCase, bind) {
    const pattern = likePattern(parts);
    if (ignoreCase) return `${folded(field, pattern, bind)} LIKE ${bind(foldCase(pattern))} ESCAPE '!'`;
    return `${isCaseSensitive(field) ? field.sql : byCodePoint(field)} LIKE ${bind(pattern)} ESCAPE '!'`;
  },

  numberCompare({ sql, kind }, operator, digits, bind) {
    const cast = (type: string) => (value: unknown) => `CAST(${bind(String(value))} AS ${type})`;
    if (kind === 'integer') return compareFitted(sql, operator, digits, INT64, cast('bigint'));
    if (kind === 'float32') return compareFloat(sql, operator, digits, 32, cast('float8'));
    if (kind === 'float64') return compareFloat(sql, operator, digits, 64, cast('float8'));
    const number = kind === 'decimal' || kind === 'unknown' ? sql : `CAST(CAST(${sql} AS text) AS numeric)`;
    return compareFitted(number, operator, digits, NUMERIC, cast('numeric'));
  },

  timeCompare: ({ sql, kind }, operator, value, bind) =>
    `${sql} ${operator} ${bind(timeLiteral(value, kind))}`,

  jsonText({ sql, type }, key, bind) {
    return `(${type === 'jsonb' ? sql : `CAST(${sql} AS json)`} ->> CAST(${bind(key)} AS text))`;
  },
};
