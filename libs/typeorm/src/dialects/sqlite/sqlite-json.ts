import { pathLiteral, type JsonSql, type JsonValue, type TypedSql } from '../json.js';
import type { SqlField } from '../sql-field.js';

const DAY = '[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]';
const MINUTES = '[0-9][0-9]:[0-9][0-9]';

const valueOf = (field: SqlField): JsonValue => ({
  type: `json_type(${field.sql}, ${pathLiteral(field)})`,
  plain: `json_extract(${field.sql}, ${pathLiteral(field)})`,
});

/** The modifier makes SQLite turn 30 February into a day of March. */
const isDay = (text: string): string => `date(${text}, '+0 days') = ${text}`;

/** An RFC 3339 time as a column holds it. The fraction is kept apart, since `datetime` would round it. */
function timestamp(text: string): string {
  const zoned = `replace(${text}, 'Z', '+00:00')`;
  const isTime = `${zoned} GLOB '${DAY}[T ]${MINUTES}:*[-+]${MINUTES}' AND ${isDay(`substr(${text}, 1, 10)`)}`;
  const seconds = `datetime(substr(${text}, 1, 19) || substr(${zoned}, -6))`;
  return `(CASE WHEN ${isTime} THEN ${seconds} || substr(${text}, 20, length(${zoned}) - 25) END)`;
}

export const sqliteJson: JsonSql = {
  valueOf,

  typed({ type, plain }, wanted) {
    const when = (condition: string, value: string): string => `(CASE WHEN ${condition} THEN ${value} END)`;
    const text = (sql: string): TypedSql => ({ sql, kind: 'text', type: 'text' });
    const isNumber = `${type} IN ('integer', 'real')`;
    switch (wanted) {
      case 'string':
        return text(when(`${type} = 'text'`, plain));
      case 'uuid':
        return text(when(`${type} = 'text'`, `lower(${plain})`));
      case 'date':
        return text(when(isDay(plain), plain));
      case 'number':
        return { sql: when(isNumber, plain), kind: 'decimal', type: 'numeric' };
      case 'digits': {
        // A comparison with a NUMERIC converts the text only if all of it is a number.
        const number = `CAST(${plain} AS NUMERIC)`;
        const sql = when(`${isNumber} OR (${type} = 'text' AND ${number} = +${plain})`, number);
        return { sql, kind: 'decimal', type: 'numeric' };
      }
      case 'boolean':
        return { sql: when(`${type} IN ('true', 'false')`, plain), kind: 'integer', type: 'integer' };
      case 'timestamp':
        return { sql: timestamp(plain), kind: 'wall-time', type: 'datetime' };
    }
  },

  membersOf(field, alias) {
    const member = { type: `${alias}.type`, plain: `${alias}.value` };
    if (field.array === 'commas') {
      const array = `CASE WHEN ${field.sql} <> '' THEN '[' || replace(json_quote(${field.sql}), ',', '","') || ']' END`;
      return { table: `json_each(${array}) ${alias}`, member: member.plain };
    }
    const { type, plain } = valueOf(field);
    const array =
      `CASE WHEN ${type} = 'array' THEN ${plain} WHEN ${type} IN ('true', 'false') THEN '[' || ${type} || ']'` +
      ` WHEN ${type} = 'object' THEN json_array(${plain} || '') WHEN ${type} <> 'null' THEN json_array(${plain}) END`;
    return { table: `json_each(${array}) ${alias}`, member };
  },
};
