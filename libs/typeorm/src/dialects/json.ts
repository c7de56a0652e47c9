import type { FieldType } from '#listing';
import type { SqlField } from './sql-field.js';

/** A value inside JSON, as two SQL expressions. */
export interface JsonValue {
  /** The database's name for the value's JSON type. */
  readonly type: string;
  /** The value without JSON's quotes. */
  readonly plain: string;
  /** The same value as a boundary's stamp names it, if that differs. */
  readonly stamped?: JsonValue;
}

/** What a declared type is in JSON. `digits` is a number, or a string that holds one without rounding it. */
export type JsonType = 'string' | 'uuid' | 'number' | 'digits' | 'boolean' | 'date' | 'timestamp';

export type TypedSql = Pick<SqlField, 'sql' | 'stampedSql' | 'kind' | 'type' | 'inUtc'>;

/** The members of an array as a table. */
export interface Members {
  /** What follows `FROM`. */
  readonly table: string;
  /** SQL for a member of an array column, and a `JsonValue` for one of a JSON array. */
  readonly member: string | JsonValue;
}

export interface JsonSql {
  /** The value at the field's `jsonPath`. */
  valueOf(field: SqlField): JsonValue;
  /** The value if it has this type, and NULL otherwise. */
  typed(value: JsonValue, type: JsonType): TypedSql;
  /** In JSON, a value that is not an array counts as its only member, and an object counts as its text. */
  membersOf(field: SqlField, alias: string): Members;
}

export function jsonTypeOf(type: FieldType): JsonType {
  if (typeof type !== 'string') return 'string';
  return type === 'bigint' || type === 'decimal' ? 'digits' : type;
}

/** A path as MySQL and SQLite write it. `resolveField` allows only keys that need no escaping. */
export const pathLiteral = ({ jsonPath = [] }: SqlField): string =>
  `'$${jsonPath.map((key) => `."${key}"`).join('')}'`;

// These patterns have no backslash and no question mark, which some drivers and settings would read as their own.
export const DIGITS_PATTERN = '^-{0,1}[0-9]{1,35}([.][0-9]+){0,1}$';

const LEAP_YEAR = '([0-9]{2}(0[48]|[2468][048]|[13579][26])|(0[48]|[2468][048]|[13579][26])00)';
const MONTH_AND_DAY = '((0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31)';
// Only days that exist match, since a cast of any other would fail the whole statement.
const DAY = `(([1-9][0-9]{3}|0[1-9][0-9]{2})-${MONTH_AND_DAY}|${LEAP_YEAR}-02-29)`;
const CLOCK = '([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9]([.][0-9]{1,9}){0,1}';

export const DATE_PATTERN = `^${DAY}$`;
export const TIMESTAMP_PATTERN = `^${DAY}[T ]${CLOCK}(Z|[-+](0[0-9]|1[0-4]):[0-5][0-9])$`;
