import type { Instant } from '../dialect.js';
import type { ColumnKind } from '../sql-field.js';

const pad = (value: number, length = 2): string => String(value).padStart(length, '0');

/** A date whose UTC fields read as the process's clock did at `date`. */
function localClock(date: Date): Date {
  const clock = new Date(0);
  clock.setUTCFullYear(date.getFullYear(), date.getMonth(), date.getDate());
  clock.setUTCHours(date.getHours(), date.getMinutes(), date.getSeconds());
  return clock;
}

/**
 * `pg` writes and reads a `timestamp` in the zone of the process. Such a column drops this literal's offset and a
 * `timestamptz` applies it, so both get the instant that the entity shows.
 */
export function timeLiteral({ date, micros }: Instant, kind: ColumnKind): string {
  const clock = kind === 'instant' ? date : localClock(date);
  const offsetMs = clock.getTime() - date.getTime();
  const offset = (offsetMs < 0 ? '-' : '+') + new Date(Math.abs(offsetMs)).toISOString().slice(11, 19);
  const year = clock.getUTCFullYear();
  const afterYear = clock.toISOString().slice(-20, -5);
  return `${pad(year > 0 ? year : 1 - year, 4)}${afterYear}.${micros}${offset}${year > 0 ? '' : ' BC'}`;
}
