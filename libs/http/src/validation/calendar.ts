import type { Type } from '@nestjs/common';
import { isRecord, MAX_FAULTS, requestKeyOf, type Fault } from '#core';
import { childPath, problemFault, PROBLEMS } from './problems.js';

const LONGEST_DATE = 100;
const LATE_DAY = /(?<!\d)(?:29|30|31)(?!\d)/g;
const ISO_DATE = /^\s*(\d{4})-?(\d\d)-?(\d\d)(?:[T\s].*)?$/i;
const TIME_AND_ZONE = /T?\d\d?:\d\d[\d:.]*\s*(?:[ap]m)?\s*(?:z|gmt|utc?|[ecmp][sd]t)?(?:[+-][\d:]+)?/i;

const dayOfMonth = (date: string): number => new Date(`${date} 12:00 UTC`).getUTCDate();

/** Whether text names a day past the end of its month, which `new Date` moves into the next month. */
export function isNonexistentDay(text: unknown): boolean {
  if (typeof text !== 'string' || text.length > LONGEST_DATE) return false;
  const date = text.replace(ISO_DATE, '$1/$2/$3').replace(TIME_AND_ZONE, ' ');
  const late = [...date.matchAll(LATE_DAY)];
  if (late.length === 0 || !(dayOfMonth(date) <= 3)) return false;
  // `new Date` reads many formats. The number is the day if a 28 in its place is the day.
  return late.some(({ index }) => dayOfMonth(`${date.slice(0, index)}28${date.slice(index + 2)}`) === 28);
}

/** Whether `sent` is such a day, and was made into a Date: `read`, or one under another name among `siblings`. */
function wasMoved(sent: unknown, read: unknown, siblings: object | undefined): boolean {
  if (read instanceof Date) return isNonexistentDay(sent);
  if (read !== undefined || !siblings || !isNonexistentDay(sent)) return false;
  const time = Date.parse(sent as string);
  return Object.values(siblings).some((each) => each instanceof Date && each.getTime() === time);
}

/** The property of a DTO that takes a request's key. */
function propertyOf(output: object, key: string): string {
  const type = output.constructor as Type | undefined;
  if (key in output || typeof type !== 'function' || type === Object) return key;
  return Object.keys(output).find((property) => requestKeyOf(type, property) === key) ?? key;
}

/** The days that do not exist among those that a DTO or a schema made into Dates. */
export function movedDayFaults(sent: unknown, read: unknown, path: string): Fault[] {
  const faults: Fault[] = [];
  const visit = (input: unknown, output: unknown, field: string, siblings?: object): void => {
    if (faults.length >= MAX_FAULTS) return;
    if (typeof input === 'string') {
      const only: unknown = Array.isArray(output) ? output[0] : output;
      if (wasMoved(input, only, siblings)) faults.push(problemFault(field, PROBLEMS.nonexistentDay));
    } else if (Array.isArray(input)) {
      const items: unknown[] = output instanceof Set ? [...output] : Array.isArray(output) ? output : [];
      input.forEach((item, index) => visit(item, items[index], childPath(field, index)));
    } else if (isRecord(input) && isRecord(output) && input !== output && !ArrayBuffer.isView(input)) {
      const fields = output instanceof Map ? (Object.fromEntries(output) as typeof input) : output;
      for (const key of Object.keys(input)) {
        visit(input[key], fields[propertyOf(fields, key)], childPath(field, key), fields);
      }
    }
  };
  visit(sent, read, path);
  return faults;
}
