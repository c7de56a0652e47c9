import type { ObjectLiteral } from 'typeorm';
import { columnType, kindOf } from '../../dialects/sql-field.js';
import type { ColumnMetadata } from '../base/fit-columns.js';
import { familyOf } from '../database-family.js';
import { ValueErrors } from './value.errors.js';

const TIME = /^(\d{4}-\d\d-\d\d)(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:?\d\d)?)?$/i;

const BITS: Readonly<Record<string, bigint>> = {
  tinyint: 8n,
  smallint: 16n,
  mediumint: 24n,
  int: 32n,
  integer: 32n,
};

function isTime(value: string | Date): boolean {
  const year = new Date(value).getUTCFullYear();
  if (!(year >= 1 && year <= 9999)) return false;
  if (typeof value !== 'string') return true;
  // `Date` reads 30 February as a day in March.
  const day = TIME.exec(value)?.[1];
  return day !== undefined && new Date(day).getUTCDate() === Number(day.slice(8));
}

function integerRange(column: ColumnMetadata, type: string): [min: bigint, max: bigint] {
  const family = familyOf(column.entityMetadata.connection);
  // All of SQLite's integers have 64 bits.
  const count = 1n << ((family !== 'other' && BITS[type]) || 64n);
  return family === 'mysql' && column.unsigned ? [0n, count - 1n] : [-count / 2n, count / 2n - 1n];
}

function checkInteger(column: ColumnMetadata, type: string, text: string): void {
  const [min, max] = integerRange(column, type);
  const digits = /^([+-]?\d{1,40})(?:\.0*)?$/.exec(text)?.[1];
  if (digits !== undefined && BigInt(digits) >= min && BigInt(digits) <= max) return;
  const field = column.propertyPath;
  throw ValueErrors.VALUE_OUT_OF_RANGE({ field, min: String(min), max: String(max) }, { field });
}

/** Refuses what TypeORM or a driver would silently change: a bad time becomes NULL, and both 1.5 and 1e21 become 1. */
export function checkStorable(column: ColumnMetadata, values: ObjectLiteral): void {
  if (column.getEntityValue(values) === undefined) return;
  const value: unknown = column.getEntityValue(values, true);
  const type = columnType(column.entityMetadata.connection, column);
  const kind = kindOf(type, []);
  if (kind === 'integer' && ['number', 'string', 'bigint'].includes(typeof value)) {
    checkInteger(column, type, String(value));
  }
  const holdsTime = kind === 'date' || kind === 'wall-time' || kind === 'instant';
  if (holdsTime && (typeof value === 'string' || value instanceof Date) && !isTime(value)) {
    throw ValueErrors.VALUE_NOT_A_TIME({ field: column.propertyPath }, { field: column.propertyPath });
  }
}
