import type { PatternPart } from '#listing';
import type { Conditions } from '../dialect.js';
import { compareFitted, compareFloat, INT64 } from '../fit-number.js';
import type { SqlField } from '../sql-field.js';
import { caseVariants, foldCase } from '../text-patterns.js';
import { writeInteger } from './sqlite-sort-key.js';

const asText = ({ sql, kind }: SqlField): string => (kind === 'text' ? sql : `CAST(${sql} AS TEXT)`);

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

export const sqliteConditions: Conditions = {
  textIn(field, values, ignoreCase, bind) {
    if (!ignoreCase)
      return `${asText(field)} COLLATE BINARY IN (${values.map((each) => bind(each)).join(', ')})`;
    const matches = values.map((text) => sqliteConditions.textMatch(field, [{ text }], true, bind));
    return `(${matches.join(' OR ')})`;
  },

  textCompare(field, operator, value, ignoreCase, bind) {
    if (ignoreCase) return `lower(${asText(field)}) ${operator} ${bind(foldCase(value))}`;
    return `${asText(field)} COLLATE BINARY ${operator} ${bind(value)}`;
  },

  textMatch: (field, parts, ignoreCase, bind) =>
    `${asText(field)} GLOB ${bind(globPattern(parts, ignoreCase))}`,

  numberCompare({ sql, kind }, operator, digits, bind) {
    const number = kind === 'text' ? `CAST(${sql} AS NUMERIC)` : sql;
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
};
