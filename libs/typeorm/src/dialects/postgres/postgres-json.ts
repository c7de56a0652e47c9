import { DATE_PATTERN, DIGITS_PATTERN, TIMESTAMP_PATTERN } from '../json.js';
import type { JsonSql, JsonType, JsonValue, TypedSql } from '../json.js';
import type { SqlField } from '../sql-field.js';

const [HIGH_SURROGATE, LOW_SURROGATE] = [String.raw`\\ud[89ab]..`, String.raw`\\ud[c-f]..`];
const UNREADABLE = String.raw`\\u0000|${HIGH_SURROGATE}(?!${LOW_SURROGATE})|(?<!${HIGH_SURROGATE})${LOW_SURROGATE}`;

/** Such a literal means the same whatever `standard_conforming_strings` says. */
const literal = (text: string): string => `E'${text.replaceAll('\\', '\\\\')}'`;

/**
 * A `json` or text column can hold the escape of a NUL or of half a surrogate pair, and reading any part of such a
 * document fails the statement. Each becomes the control character SUB, which every encoding has.
 */
export function readableJson(sql: string): string {
  const text = `CAST(${sql} AS text) COLLATE "C"`;
  // After this, each backslash starts an escape.
  const unambiguous = `replace(${text}, ${literal('\\\\')}, ${literal('\\u005c')})`;
  const replaced = `regexp_replace(${unambiguous}, ${literal(UNREADABLE)}, ${literal('\\\\u001a')}, 'gi')`;
  return `CASE WHEN strpos(${text}, ${literal('\\u')}) > 0 THEN ${replaced} ELSE ${text} END`;
}

const atPath = (document: string, { jsonPath = [] }: SqlField): string =>
  [document, ...jsonPath.map((key) => `'${key}'`)].join(' -> ');

const jsonbOf = (field: SqlField): string =>
  atPath(field.type === 'jsonb' ? field.sql : `CAST(${readableJson(field.sql)} AS jsonb)`, field);

/** Stamps that clients hold name this plain form, which goes by the entity's type. */
const stampedJsonbOf = (field: SqlField): string =>
  atPath(
    field.column?.type === 'jsonb' && field.column.entityMetadata.tableType !== 'view'
      ? field.sql
      : `CAST(${field.sql} AS jsonb)`,
    field,
  );

const valueOf = (jsonb: string): JsonValue => ({
  type: `jsonb_typeof(${jsonb})`,
  plain: `(${jsonb} #>> '{}')`,
});

function typed({ type, plain }: JsonValue, wanted: JsonType): TypedSql {
  const when = (condition: string, value: string): string => `(CASE WHEN ${condition} THEN ${value} END)`;
  const cast = (condition: string, to: string): string => when(condition, `CAST(${plain} AS ${to})`);
  switch (wanted) {
    case 'string':
      return { sql: when(`${type} = 'string'`, plain), kind: 'text', type: 'text' };
    case 'uuid':
      return { sql: when(`${type} = 'string'`, `lower(${plain})`), kind: 'text', type: 'text' };
    case 'date':
      return { sql: when(`${plain} ~ '${DATE_PATTERN}'`, plain), kind: 'text', type: 'text' };
    case 'number':
      return { sql: cast(`${type} = 'number'`, 'numeric'), kind: 'decimal', type: 'numeric' };
    case 'digits':
      return { sql: cast(`${plain} ~ '${DIGITS_PATTERN}'`, 'numeric'), kind: 'decimal', type: 'numeric' };
    case 'boolean':
      return { sql: cast(`${type} = 'boolean'`, 'boolean'), kind: 'boolean', type: 'boolean' };
    case 'timestamp':
      return {
        sql: cast(`${plain} ~ '${TIMESTAMP_PATTERN}'`, 'timestamptz'),
        kind: 'instant',
        type: 'timestamptz',
      };
  }
}

export const postgresJson: JsonSql = {
  valueOf: (field) => ({ ...valueOf(jsonbOf(field)), stamped: valueOf(stampedJsonbOf(field)) }),

  typed: (value, wanted) => ({
    ...typed(value, wanted),
    stampedSql: value.stamped && typed(value.stamped, wanted).sql,
  }),

  membersOf(field, alias) {
    const [columns, member] = [`AS ${alias} (item)`, `${alias}.item`];
    if (field.array === 'native') return { table: `unnest(${field.sql}) ${columns}`, member };
    const whole = `CAST(${field.sql} AS text) COLLATE "C"`;
    if (field.array) return { table: `unnest(string_to_array(${whole}, ',')) ${columns}`, member };
    const jsonb = jsonbOf(field);
    const text = `CAST(${field.jsonPath?.length ? jsonb : field.sql} AS text)`;
    const { type } = valueOf(jsonb);
    const array =
      `CASE WHEN ${type} = 'array' THEN ${jsonb} WHEN ${type} = 'object' THEN jsonb_build_array(${text})` +
      ` WHEN ${type} <> 'null' THEN jsonb_build_array(${jsonb}) END`;
    return { table: `jsonb_array_elements(${array}) ${columns}`, member: valueOf(member) };
  },
};
