import { createHash } from 'node:crypto';
import { SetupError } from '#core';
import { ListErrors, type Boundary } from '#listing';
import type { Row } from '../../dialects/dialect.js';
import type { Term } from './terms.js';

export type SortValues = readonly (string | null)[];

const FORMAT_VERSION = 1;

/** A boundary starts with this, so that one from before a change of key, column or type is not misread. */
export function orderStamp(terms: readonly Term[]): string {
  const order = terms.map(({ field, key, descending }) => [
    field.column?.databaseName ?? field.stampedSql ?? field.sql,
    key.stampedKind ?? field.kind,
    descending,
  ]);
  return FORMAT_VERSION + createHash('sha256').update(JSON.stringify(order)).digest('base64url').slice(0, 5);
}

export function sortValues(terms: readonly Term[], row: Row): SortValues {
  return terms.map(({ alias, key, nullable, field }) => {
    if (row[alias] !== null) return key.read(row[alias]);
    if (nullable) return null;
    const fix = 'Declare it nullable, and keep it out of the key.';
    throw new SetupError('paginate', `"${field.name}" is NULL in a row, and was taken to never be.`, fix);
  });
}

export function openBoundary(terms: readonly Term[], stamp: string, boundary: Boundary): SortValues {
  const [given, ...values] = boundary;
  const fits =
    given === stamp &&
    values.length === terms.length &&
    terms.every((term, index) => term.nullable || values[index] !== null);
  if (!fits) throw ListErrors.PAGE_TOKEN_INVALID();
  return values;
}
