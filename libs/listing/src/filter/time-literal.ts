const DATE = /^\d{4}-\d\d-\d\d$/;

// An unescaped `+` in a query string arrives as a space.
const TIME =
  /^(.{10})[T ]([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:\.(\d+))?)?(?:Z|([-+ ])([01]\d|2[0-3]):?([0-5]\d))$/i;

const MS_PER_MINUTE = 60_000;

export interface Instant {
  /** In UTC, rounded down to the microsecond. */
  readonly value: string;
  /** Whether digits past the microsecond were cut. */
  readonly cut: boolean;
}

export function readDate(text: string): string | undefined {
  if (!DATE.test(text) || text.startsWith('0000')) return undefined;
  // `Date` rolls 30 February over into March.
  return new Date(text).getUTCDate() === Number(text.slice(8)) ? text : undefined;
}

/** An RFC 3339 time, or a bare date as midnight UTC. */
export function readInstant(text: string): Instant | undefined {
  if (readDate(text)) return { value: `${text}T00:00:00Z`, cut: false };
  const [, date = '', hour, minute, second = '00', fraction = '', sign, zoneHours = 0, zoneMinutes = 0] =
    TIME.exec(text) ?? [];
  if (!readDate(date)) return undefined;
  const offsetMinutes = (Number(zoneHours) * 60 + Number(zoneMinutes)) * (sign === '-' ? -1 : 1);
  const localMs = Date.parse(`${date}T${hour}:${minute}:${second}Z`);
  const utc = new Date(localMs - offsetMinutes * MS_PER_MINUTE).toISOString();
  if (!readDate(utc.slice(0, 10))) return undefined;
  const decimals = fraction.slice(0, 6).replace(/0+$/, '');
  return { value: `${utc.slice(0, 19)}${decimals && `.${decimals}`}Z`, cut: /[1-9]/.test(fraction.slice(6)) };
}
