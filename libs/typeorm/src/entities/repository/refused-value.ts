import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { isRecord } from '#core';
import type { ColumnMetadata } from '../base/fit-columns.js';
import { ValueErrors } from './value.errors.js';

// Too long, out of range, or not of the column's form.
const POSTGRES_CODES: unknown[] = ['22001', '22003', '22007', '22008', '22009', '22P02'];
const MYSQL_NUMBERS: unknown[] = [1264, 1265, 1292, 1366, 1406];

/** MySQL names the column. PostgreSQL does not, so it is known only if it is too short or the only one written. */
function culprit(
  message: string,
  written: ColumnMetadata[],
  values: ObjectLiteral,
): ColumnMetadata | undefined {
  const name = /['`]([^'`]+)['`] at row \d+$/.exec(message)?.[1];
  const overflows = (column: ColumnMetadata): boolean => {
    const value: unknown = column.getEntityValue(values, true);
    return typeof value === 'string' && [...value].length > (Number(column.length) || Infinity);
  };
  return (
    written.find(({ databaseName }) => databaseName === name) ??
    written.find(overflows) ??
    (written.length === 1 ? written[0] : undefined)
  );
}

/** Throws the 400 if the database refused one of `values`, and any other failure as it is. */
export function rethrowRefusedValue(error: unknown, table: EntityMetadata, values: ObjectLiteral): never {
  const cause = isRecord(error) ? error.driverError : undefined;
  if (!isRecord(cause) || !(POSTGRES_CODES.includes(cause.code) || MYSQL_NUMBERS.includes(cause.errno)))
    throw error;
  const written = table.columns.filter((column) => column.getEntityValue(values) !== undefined);
  throw ValueErrors.VALUE_NOT_STORABLE({
    field: culprit(String(cause.message), written, values)?.propertyPath,
  });
}
