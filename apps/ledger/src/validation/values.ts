import { isISO8601 } from 'class-validator';

const RFC_3339 = /^\d{4}-\d\d-\d\d(T([01]\d|2[0-3]):\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d))?$/;

/** Counts code points, as PostgreSQL does. `@Length` counts fewer, and would let through what the column refuses. */
export function isTextOfLength(min: number, max: number): (value: unknown) => boolean {
  const pattern = new RegExp(`^[^\\0\\p{Cs}]{${min},${max}}$`, 'u');
  return (value) => typeof value === 'string' && pattern.test(value);
}

/** Drops a plus sign and leading zeros. */
export function toAmount(text: string): string {
  return text.replace(/^(?:\+|(-))?0*(?=\d)/, '$1');
}

/** A JSON number is refused: past 2^53 it has lost digits before the app sees it. */
export function isAmount(value: unknown): boolean {
  if (typeof value !== 'string' || !/^-?[1-9]\d{0,18}$/.test(value)) return false;
  return BigInt.asIntN(64, BigInt(value)) === BigInt(value);
}

/** A `Date`, or the text itself if it is no valid time. A bare date is midnight UTC. */
export function toTime(text: string): Date | string {
  const spelled = text.toUpperCase().replace(' ', 'T');
  // `new Date` alone would take February 30, and read a time with no offset in the server's zone.
  if (!RFC_3339.test(spelled) || !isISO8601(spelled, { strict: true })) return text;
  const time = new Date(spelled);
  return time.getUTCFullYear() >= 1000 && time.getUTCFullYear() <= 9999 ? time : text;
}
