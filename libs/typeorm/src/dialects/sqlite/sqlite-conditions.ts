import type { PatternPart } from '#listing';
import { anyOf } from '../any-of.js';
import type { Bind, Conditions } from '../dialect.js';
import { compareFitted, compareFloat, INT64 } from '../fit-number.js';
import { respelled } from '../search/respell.js';
import { COMBINING_MARKS, outlineOf, spellingsOf } from '../search/spellings.js';
import type { SqlField } from '../sql-field.js';
import { caseVariants } from '../text-patterns.js';
import { writeInteger } from './sqlite-sort-key.js';

const holdsText = ({ kind, stored }: SqlField): boolean => stored?.hasTextAffinity ?? kind === 'text';

const asText = (field: SqlField): string => (holdsText(field) ? field.sql : `CAST(${field.sql} AS TEXT)`);

/** `LIKE` always ignores the case of ASCII and never that of other letters. `GLOB` does as it is told. */
function globPattern(parts: readonly PatternPart[], ignoreCase: boolean): string {
  const oneLetter = (letter: string): string => {
    const variants = ignoreCase ? caseVariants(letter) : [letter];
    return variants.length > 1 || '*?['.includes(letter) ? `[${variants.join('')}]` : letter;
  };
  return parts
    .map((part) => (part === 'any' ? '*' : part === 'one' ? '?' : Array.from(part.text, oneLetter).join('')))
    .join('');
}

const MAX_RANGES = 8;
const MAX_VALUES_BY_INDEX = 10;

/** How a text can start, in each mix of upper and lower case. */
function prefixesOf(text: string): string[] {
  let prefixes = [''];
  for (const letter of text) {
    const variants = caseVariants(letter);
    if (prefixes.length * variants.length > MAX_RANGES) break;
    prefixes = prefixes.flatMap((prefix) => variants.map((each) => prefix + each));
  }
  return prefixes;
}

/** Narrows a condition that ignores case to ranges of the column's index. */
function withRanges(field: SqlField, starts: readonly string[], exact: string, bind: Bind): string {
  if (!field.stored?.hasTextAffinity || starts.length > MAX_VALUES_BY_INDEX) return exact;
  const ranges = starts
    .flatMap(prefixesOf)
    .map((prefix) => `${field.sql} BETWEEN ${bind(prefix)} AND ${bind(`${prefix}\u{10ffff}`)}`);
  return `(${anyOf(ranges)} AND ${exact})`;
}

const glob = (field: SqlField, parts: readonly PatternPart[], ignoreCase: boolean, bind: Bind): string =>
  `${asText(field)} GLOB ${bind(globPattern(parts, ignoreCase))}`;

export const sqliteConditions: Conditions = {
  textIn(field, values, ignoreCase, bind) {
    if (!ignoreCase)
      return `${asText(field)} COLLATE BINARY IN (${values.map((each) => bind(each)).join(', ')})`;
    const matches = values.map((text) => glob(field, [{ text }], true, bind));
    return withRanges(field, values, anyOf(matches), bind);
  },

  textCompare(field, operator, value, ignoreCase, bind) {
    if (ignoreCase) return `lower(${asText(field)}) ${operator} lower(${bind(value)})`;
    return `${asText(field)} COLLATE BINARY ${operator} ${bind(value)}`;
  },

  textMatch(field, parts, ignoreCase, bind) {
    const [[prefix], exact] = [parts, glob(field, parts, ignoreCase, bind)];
    return ignoreCase && typeof prefix === 'object' ? withRanges(field, [prefix.text], exact, bind) : exact;
  },

  textSearch(field, term, bind) {
    const characters = spellingsOf(term);
    const outline = glob(field, outlineOf(characters), true, bind);
    const text = characters.map(([usual]) => usual).join('');
    const pattern = `${globPattern(['any', { text }], true)}[^${COMBINING_MARKS}]*`;
    return `(${outline} AND (${respelled(asText(field), characters, bind)} || ' ') GLOB ${bind(pattern)})`;
  },

  numberCompare(field, operator, digits, bind) {
    const { sql, kind } = field;
    const number = kind === 'text' || holdsText(field) ? `CAST(${sql} AS NUMERIC)` : sql;
    const isInteger = /^-?\d+(\.0*)?$/.test(digits) && INT64.holds(BigInt(digits.replace(/\..*/, '')));
    return kind === 'integer' || (isInteger && kind !== 'float64')
      ? compareFitted(number, operator, digits, INT64, (literal) => writeInteger(literal, bind))
      : compareFloat(number, operator, digits, 64, bind);
  },

  // A time is text in UTC, and one instant has several spellings: from no decimals to many zeros.
  timeCompare({ sql }, operator, { date, micros }, bind) {
    const full = `${date.toISOString().slice(0, 19).replace('T', ' ')}.${micros}`;
    const shortest = (): string => bind(full.replace(/\.?0*$/, ''));
    const longest = (): string => bind(`${full}000`);
    if (operator === '=') return `${sql} BETWEEN ${shortest()} AND ${longest()}`;
    return `${sql} ${operator} ${operator === '>=' || operator === '<' ? shortest() : longest()}`;
  },

  // A JSON path cannot name every key.
  jsonText: ({ sql }, key, bind) => `(SELECT value FROM json_each(${sql}) WHERE key = ${bind(key)})`,

  // Without the OFFSET, the planner would copy the expression to each place that names it.
  withValue: (expression, name, condition) =>
    `EXISTS (SELECT 1 FROM (SELECT ${expression} AS ${name} LIMIT 1 OFFSET 0) WHERE ${condition})`,
};
