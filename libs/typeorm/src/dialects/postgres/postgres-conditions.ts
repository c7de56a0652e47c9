import type { Conditions } from '../dialect.js';
import { compareFitted, compareFloat, decimalRange, INT64 } from '../fit-number.js';
import { searchRegexp } from '../search/search-regexp.js';
import { outlineOf, spellingsOf } from '../search/spellings.js';
import type { SqlField } from '../sql-field.js';
import { likePattern } from '../text-patterns.js';
import { readableJson } from './postgres-json.js';
import { timeLiteral } from './postgres-time.js';

// Within this range a numeric can also be compared with a float, which an expression may turn out to be.
const NUMERIC = decimalRange(308, 320);

const byCodePoint = (sql: string): string => `CAST(${sql} AS text) COLLATE "C"`;

/** Whether `=` and `LIKE` on the column itself go by case. */
function isCaseSensitive({ type, column, stored }: SqlField): boolean {
  return (type === 'text' || type === 'character varying') && (!column || stored?.deterministic === true);
}

/** Comparing an enum with any other text is an error. A member may have been added since the column was read. */
const areMembers = ({ kind, stored }: SqlField, values: readonly string[]): boolean =>
  kind === 'enum' && values.every((text) => stored?.members?.includes(text));

/**
 * Folds either side of a comparison that ignores case. The expression does not depend on the other side, so an index
 * can hold it. `lower` leaves the Greek sigma in two forms.
 */
function folded({ caseRules }: SqlField, sql: string): string {
  const lower = `lower(CAST(${sql} AS text) COLLATE "${caseRules?.collation ?? 'default'}")`;
  return caseRules?.unicode === false ? lower : `replace(${lower}, 'ς', 'σ')`;
}

export const postgresConditions: Conditions = {
  textIn(field, values, ignoreCase, bind) {
    if (ignoreCase) {
      return `${folded(field, field.sql)} IN (${values.map((text) => folded(field, bind(text))).join(', ')})`;
    }
    const list = (): string => `IN (${values.map((text) => bind(text)).join(', ')})`;
    if (isCaseSensitive(field) || areMembers(field, values)) return `${field.sql} ${list()}`;
    const exact = `${byCodePoint(field.sql)} ${list()}`;
    return field.kind === 'text' ? `(${field.sql} ${list()} AND ${exact})` : exact;
  },

  textCompare(field, operator, value, ignoreCase, bind) {
    const side = (sql: string): string => byCodePoint(ignoreCase ? folded(field, sql) : sql);
    return `${side(field.sql)} ${operator} ${side(bind(value))}`;
  },

  textMatch(field, parts, ignoreCase, bind) {
    const pattern = bind(likePattern(parts));
    if (ignoreCase) return `${folded(field, field.sql)} LIKE ${folded(field, pattern)} ESCAPE '!'`;
    return `${isCaseSensitive(field) ? field.sql : byCodePoint(field.sql)} LIKE ${pattern} ESCAPE '!'`;
  },

  textSearch(field, term, bind) {
    // Other encodings refuse a statement that has the other spellings.
    if (field.caseRules?.unicode === false)
      return this.textMatch(field, ['any', { text: term }, 'any'], true, bind);
    const characters = spellingsOf(term);
    const outline = this.textMatch(field, outlineOf(characters), true, bind);
    return `(${outline} AND ${folded(field, field.sql)} ~ ${folded(field, bind(searchRegexp(characters)))})`;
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
    return `(${type === 'jsonb' ? sql : `CAST(${readableJson(sql)} AS json)`} ->> CAST(${bind(key)} AS text))`;
  },

  // Without the OFFSET, the planner would copy the expression to each place that names it.
  withValue: (expression, name, condition) =>
    `EXISTS (SELECT 1 FROM (SELECT ${expression} AS ${name} OFFSET 0) guardia_row WHERE ${condition})`,
};
