import type { SortKey } from '../dialect.js';
import { columnType, kindOf, type KindPatterns, type SqlField } from '../sql-field.js';

export const POSTGRES_KINDS: KindPatterns = [[/^real$/, 'float32']];

// The number of fields, then the field's type and length.
const RECORD_HEADER_BYTES = 12;

// PostgreSQL gives a parameter the type of what it is compared with.
const write: SortKey['write'] = (text, bind) => bind(text);

/** JSON has times in ISO 8601 with a numeric offset, whatever `DateStyle` says. */
const isoText = (sql: string): string => `to_json(${sql}) #>> '{}'`;

// Cheaper than `isoText`. A time has nothing to escape.
const unquote: SortKey['read'] = (json) => String(json).slice(1, -1);

const isOfType = (sql: string, types: string[]): string =>
  `pg_typeof(${sql}) IN (${types.map((type) => `'${type}'::regtype`).join(', ')})`;

/** The text of a float is rounded when `extra_float_digits` is below 1. So its bits are read, after the letter `f`. */
const anyValue = (sql: string): string =>
  `CASE WHEN ${isOfType(sql, ['date', 'timestamp', 'timestamptz'])} THEN 't' || (${isoText(sql)})` +
  ` WHEN ${isOfType(sql, ['float4', 'float8'])} AND ${sql} IS NOT NULL` +
  ` THEN 'f' || encode(substr(record_send(ROW(${sql})), ${RECORD_HEADER_BYTES + 1}), 'hex')` +
  ` ELSE 't' || CAST(${sql} AS text) END`;

function readAnyValue(selected: unknown): string {
  const text = String(selected);
  if (text.startsWith('t')) return text.slice(1);
  const bits = Buffer.from(text.slice(1), 'hex');
  return String(bits.length === 4 ? bits.readFloatBE() : bits.readDoubleBE());
}

function keyOfKind({ sql, kind }: SqlField): SortKey {
  switch (kind) {
    case 'date':
    case 'wall-time':
    case 'instant':
      return { sql, exact: `CAST(to_json(${sql}) AS text)`, read: unquote, write };
    case 'uuid':
      return { sql, exact: `CAST(${sql} AS text)`, read: String, write, selectsExactly: true };
    case 'float32':
    case 'float64':
    case 'unknown':
      return { sql, exact: anyValue(sql), read: readAnyValue, write };
    default:
      return { sql, exact: `CAST(${sql} AS text)`, read: String, write };
  }
}

/** A boundary's text is read the same whichever kind wrote it. Stamps that clients hold name the entity's kind. */
export function postgresSortKey(field: SqlField): SortKey {
  const { column } = field;
  if (!column) return keyOfKind(field);
  const declared = columnType(column.entityMetadata.connection, column);
  return { ...keyOfKind(field), stampedKind: kindOf(declared, POSTGRES_KINDS) };
}
