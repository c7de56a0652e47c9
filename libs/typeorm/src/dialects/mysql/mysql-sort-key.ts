import { SetupError } from '#core';
import type { Bind, Operator, SortKey } from '../dialect.js';
import type { SqlField } from '../sql-field.js';
import { timestampKey } from './mysql-timestamp.js';

// A sort reads only `max_sort_length` bytes of a value, and a comparison reads all. They must agree.
const SORTED_LENGTH = 1024;
// A letter has up to 16 bytes of weights at each of a collation's three levels.
export const SORTED_BYTES = SORTED_LENGTH * 16 * 3;

const asText = (sql: string): string => `CAST(${sql} AS CHAR)`;
const writeText: SortKey['write'] = (text, bind) => bind(text);
const writeBytes: SortKey['write'] = (hex, bind) => bind(Buffer.from(hex, 'hex'));

// The connection's character set may lack some of a column's letters, and would make each a question mark.
const asUtf8 = (sql: string): string => `HEX(CONVERT(${sql} USING utf8mb4))`;
const readUtf8: SortKey['read'] = (hex) => Buffer.from(String(hex), 'hex').toString();
const writeUtf8: SortKey['write'] = (text, bind) => `_utf8mb4 ${bind(Buffer.from(text))}`;

const scaleOf = (digits: string): number => digits.split('.')[1]?.length ?? 0;

/** Compared with text, a number would be rounded to a double. */
export function writeNumber(digits: string, bind: Bind): string {
  if (digits.includes('e')) return `(${bind(digits)} + 0e0)`;
  return `CAST(${bind(digits)} AS DECIMAL(65, ${scaleOf(digits)}))`;
}

const writeDouble: SortKey['write'] = (text, bind) => `(${bind(text)} + 0e0)`;

/** MySQL cuts the text of a double to 22 characters, except in JSON. */
const doubleText = (sql: string): string =>
  `NULLIF(CAST(JSON_EXTRACT(JSON_ARRAY(${sql} + 0e0), '$[0]') AS CHAR), 'null')`;

/**
 * An enum sorts by position but compares as text, and only `=` and `IN` on it use an index. MySQL makes no range
 * of a list that has a position past the last member.
 */
function enumKey({ sql, stored, column }: SqlField): SortKey {
  const compare: SortKey['compare'] = (operator, text, bind) => {
    const position = Number(text);
    if (operator === '=') return `${sql} = ${bind(position)}`;
    const last = Math.max(stored?.size ?? column?.enum?.length ?? 0, position);
    // The list always has 0, the invalid value. With a single position left, the planner would sort its rows.
    const positions = Array.from({ length: last + 1 }, (_, each) => each).filter(
      (each) => each === 0 || operator.includes(each === position ? '=' : each < position ? '<' : '>'),
    );
    return `(${sql} IN (${positions.join(', ')}) AND ${sql} + 0 ${operator} ${bind(position)})`;
  };
  return { sql, exact: asText(`${sql} + 0`), read: String, write: writeNumber, compare, listsMembers: true };
}

function stringKey({ sql, kind, type, stored }: SqlField): SortKey {
  const length = /(text|blob)$/.test(type) ? Infinity : (stored?.size ?? SORTED_LENGTH);
  // MariaDB pads a CHAR to sort it, even under a collation that compares it unpadded.
  const missorts = type === 'char' && stored?.collation?.includes('nopad');
  const sorted = length > SORTED_LENGTH || missorts ? `LEFT(${sql}, ${SORTED_LENGTH})` : sql;
  return kind === 'binary'
    ? { sql: sorted, exact: `HEX(${sorted})`, read: String, write: writeBytes, long: true }
    : { sql: sorted, exact: asUtf8(sorted), read: readUtf8, write: writeUtf8, long: true };
}

const JSON_RESULT = /^[\s(]*(JSON_EXTRACT\s*\([^()]*\)|[\w`.]+\s*->\s*'[^']*')[\s)]*$/i;

const EXPRESSION_WRITERS: Readonly<Record<string, SortKey['write']>> = {
  t: writeText,
  u: (hex, bind) => writeUtf8(readUtf8(hex), bind),
  b: writeBytes,
  h: (time, bind) => `CAST(${bind(time)} AS TIME(6))`,
  n: writeNumber,
  f: writeDouble,
};

/**
 * MySQL sorts and shows a quotient rounded, and compares it with more digits. So a value that shows as `digits` counts
 * as equal. The plain bounds are for an index on the expression.
 */
function compareAsShown(sql: string, operator: Operator, digits: string, bind: Bind): string {
  const value = writeNumber(digits, bind);
  const same = `${asText(`${sql} + 0`)} = ${bind(digits)}`;
  if (!operator.includes('=')) return `(${sql} ${operator} ${value} AND NOT (${same}))`;
  const scale = scaleOf(digits);
  const lastDigit = writeNumber(scale > 0 ? `0.${'1'.padStart(scale, '0')}` : '1', bind);
  const conditions = [`(${sql} ${operator} ${value} OR ${same})`];
  if (operator !== '<=') conditions.push(`${sql} >= ${value} - ${lastDigit}`);
  if (operator !== '>=') conditions.push(`${sql} <= ${value} + ${lastDigit}`);
  return `(${conditions.join(' AND ')})`;
}

/**
 * The type of an expression shows only in its values, so each gets a letter: text, text that the connection cannot
 * carry, bytes, time in hours, floating-point number with an exponent, or other number.
 */
function expressionKey({ sql: given, name }: SqlField): SortKey {
  // A subquery's column may be an enum, and MariaDB compares the result of `JSON_EXTRACT` without its quotes.
  // `COALESCE` makes both sort as they compare.
  const sql = /^[\s(]*[\w`]+\.[\w`]+[\s)]*$|JSON_EXTRACT/i.test(given) ? `COALESCE(${given})` : given;
  const text = `IF(${asUtf8(sql)} = ${asUtf8(asText(sql))}, CONCAT('t', ${asText(sql)}), CONCAT('u', ${asUtf8(sql)}))`;
  const exact =
    `CASE WHEN CHARSET(${sql}) <> 'binary' THEN ${text}` +
    // MySQL gives the number from FIELD() or LOCATE() the coercibility of bytes.
    ` WHEN COERCIBILITY(${sql}) < 5 AND HEX(${sql}) = HEX(CAST(${sql} AS BINARY)) THEN CONCAT('b', HEX(${sql}))` +
    ` WHEN ${asText(sql)} REGEXP '^-?[0-9]+:' THEN CONCAT('h', ${asText(sql)})` +
    ` WHEN ${asText(sql)} REGEXP ':|^[0-9]+-' THEN CONCAT('t', ${asText(sql)})` +
    ` WHEN ${asText(sql)} LIKE '%e%' THEN CONCAT('f', ${doubleText(sql)})` +
    ` ELSE CONCAT('n', ${asText(`${sql} + 0`)}) END`;
  const read = (selected: unknown): string => {
    if (String(selected).length <= 2 * SORTED_LENGTH + 1) return String(selected);
    const problem = `a value of "${name}" is longer than MySQL sorts exactly.`;
    throw new SetupError('paginate', problem, `Sort by LEFT(…, ${SORTED_LENGTH}).`);
  };
  const write: SortKey['write'] = (value, bind) => {
    const literal = (EXPRESSION_WRITERS[value.charAt(0)] ?? writeText)(value.slice(1), bind);
    // Only MySQL runs these comments. It has a JSON type, and would take the text for a JSON string.
    return JSON_RESULT.test(given) ? `/*!50700 CAST( */ ${literal} /*!50700 AS JSON) */` : literal;
  };
  const compare: SortKey['compare'] = (operator, value, bind) =>
    /^n-?\d+\.\d+$/.test(value)
      ? compareAsShown(sql, operator, value.slice(1), bind)
      : `${sql} ${operator} ${write(value, bind)}`;
  return { sql, exact, read, write, compare, long: true };
}

function numberKey({ sql, stored }: SqlField): SortKey {
  const key = { sql, exact: asText(sql), read: String, write: writeNumber };
  if (!stored?.mayBeComputed || stored.type !== 'decimal') return key;
  const compare: SortKey['compare'] = (operator, digits, bind) => compareAsShown(sql, operator, digits, bind);
  return { ...key, compare, alwaysOrdered: true };
}

export function mysqlSortKey(field: SqlField): SortKey {
  const { sql, kind, type } = field;
  if (type === 'bit' || type === 'set') {
    return { sql: `(${sql} + 0)`, exact: asText(`${sql} + 0`), read: String, write: writeNumber };
  }
  switch (kind) {
    case 'integer':
    case 'decimal':
      return numberKey(field);
    case 'float32':
    case 'float64':
      return { sql, exact: doubleText(sql), read: String, write: writeDouble };
    case 'text':
    case 'binary':
      return stringKey(field);
    case 'uuid':
      return { sql, exact: asText(sql), read: String, write: writeText, selectsExactly: true };
    case 'enum':
      return enumKey(field);
    case 'instant':
      return timestampKey(sql, writeNumber);
    case 'unknown':
      return expressionKey(field);
    default:
      return { sql, exact: asText(sql), read: String, write: writeText };
  }
}
