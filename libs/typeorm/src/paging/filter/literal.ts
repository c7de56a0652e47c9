import { isStorableText } from '#core';
import type { FieldType, FilterValue } from '#listing';
import type { Instant } from '../../dialects/dialect.js';
import type { SqlField } from '../../dialects/sql-field.js';
import { SqlFilterErrors } from './filter.errors.js';

/** A filter's value as its column stores it. */
export type Literal =
  | { readonly kind: 'text' | 'uuid' | 'number' | 'day'; readonly text: string }
  | { readonly kind: 'boolean'; readonly value: boolean }
  | { readonly kind: 'time'; readonly value: Instant }
  | { readonly kind: 'bytes'; readonly value: Uint8Array };

export function checkText(field: string, text: string): string {
  if (isStorableText(text)) return text;
  throw SqlFilterErrors.FILTER_VALUE_UNFIT({ field });
}

/** A number with no exponent. */
function plainDigits(value: number): string {
  const [, sign, whole, fraction = '', exponent] = /^(-?)(\d)\.?(\d*)e(.+)$/.exec(String(value)) ?? [];
  if (!exponent) return String(value);
  const shift = Number(exponent);
  return (
    sign +
    (shift > 0 ? whole + fraction.padEnd(shift, '0') : `0.${'0'.repeat(-shift - 1)}${whole}${fraction}`)
  );
}

export function toInstant(utc: string): Instant {
  const [seconds, fraction = ''] = utc.slice(0, -1).split('.');
  return { date: new Date(`${seconds}Z`), micros: fraction.padEnd(6, '0') };
}

function readLiteral(field: string, type: FieldType, value: FilterValue): Literal {
  if (typeof value === 'boolean') return { kind: 'boolean', value };
  if (typeof value === 'number') return { kind: 'number', text: plainDigits(value) };
  if (type === 'bigint' || type === 'decimal' || type === 'number') return { kind: 'number', text: value };
  if (type === 'timestamp') return { kind: 'time', value: toInstant(value) };
  return { kind: type === 'date' ? 'day' : type === 'uuid' ? 'uuid' : 'text', text: checkText(field, value) };
}

/** The value as the entity's property would hold it. */
function asProperty(type: FieldType, value: FilterValue): unknown {
  if (type === 'timestamp') return new Date(value as string);
  return value;
}

function transformed(
  { name, transformer, isMember }: SqlField,
  type: FieldType,
  value: FilterValue,
): Literal {
  const given = asProperty(type, value);
  const whole = [transformer ?? []].flat().reduce((each, step) => step.to(each), isMember ? [given] : given);
  const stored: unknown = isMember && Array.isArray(whole) ? whole[0] : whole;
  // A Date has lost the microseconds that the literal still has.
  if (stored === given) return readLiteral(name, type, value);
  if (stored instanceof Date) return { kind: 'time', value: toInstant(stored.toISOString()) };
  if (stored instanceof Uint8Array) return { kind: 'bytes', value: stored };
  if (typeof stored === 'bigint') return { kind: 'number', text: String(stored) };
  if (typeof stored === 'boolean' || Number.isFinite(stored))
    return readLiteral(name, type, stored as number);
  if (typeof stored !== 'string')
    throw new TypeError(`The transformer of ${name} returned ${String(stored)}.`);
  return { kind: 'text', text: checkText(name, stored) };
}

/** Callers filter by what they see, so a value goes through the column's transformer, as in `find`. */
export function storedLiteral(field: SqlField, type: FieldType, value: FilterValue): Literal {
  if (!field.transformer) return readLiteral(field.name, type, value);
  try {
    return transformed(field, type, value);
  } catch (cause) {
    throw SqlFilterErrors.FILTER_VALUE_UNFIT({ field: field.name }, { cause });
  }
}
