import { canonicalUuid, isStorableText } from '#core';
import type { FieldType, FilterValue } from '../query/filter.js';
import { readDate, readInstant } from './time-literal.js';

const BOOLEANS = new Map([
  ...['true', 'yes', '1'].map((word) => [word, true] as const),
  ...['false', 'no', '0'].map((word) => [word, false] as const),
]);

export function readBoolean(text: string): boolean | undefined {
  return BOOLEANS.get(text.toLowerCase());
}

export function isNullWord(text: string): boolean {
  return /^(?:null|nil)$/i.test(text);
}

function readNumber(text: string): number | undefined {
  if (!/^[-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:e[-+]?\d+)?$/i.test(text)) return undefined;
  const value = Number(text);
  // Past 2^53 a whole number would turn into its neighbour.
  const exact = /[.e]/i.test(text) ? Number.isFinite(value) : Number.isSafeInteger(value);
  return exact ? value + 0 : undefined;
}

function readBigint(text: string): string | undefined {
  if (!/^[-+]?\d{1,40}$/.test(text)) return undefined;
  const value = BigInt(text);
  return BigInt.asIntN(64, value) === value ? value.toString() : undefined;
}

// The bounds are those of MySQL's DECIMAL(65, 30), the narrowest of the databases.
function readDecimal(text: string): string | undefined {
  const [, sign, whole, fraction = ''] = /^([-+]?)(?=\.?\d)(\d{0,35})(\.\d{1,30})?$/.exec(text) ?? [];
  if (whole === undefined) return undefined;
  return `${sign === '-' && /[1-9]/.test(text) ? '-' : ''}${BigInt(whole)}${fraction}`;
}

function readTimestamp(text: string): string | undefined {
  const instant = readInstant(text);
  return instant?.cut ? undefined : instant?.value;
}

const READERS = {
  number: readNumber,
  bigint: readBigint,
  decimal: readDecimal,
  boolean: readBoolean,
  timestamp: readTimestamp,
  date: readDate,
  uuid: canonicalUuid,
};

/** The value of a literal in a field of the type, or `undefined` if it is not one. */
export function readLiteral(type: FieldType, text: string): FilterValue | undefined {
  if (type === 'string') return isStorableText(text) ? text : undefined;
  if (typeof type === 'string') return READERS[type](text.trim());
  return type.includes(text) ? text : undefined;
}

/** An enum's values are all known, so its data source need not fold case. */
export function membersInAnyCase(members: readonly string[], text: string): string[] {
  return members.filter((member) => member.toLowerCase() === text.toLowerCase());
}
