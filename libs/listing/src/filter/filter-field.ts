import type { FieldCondition, Filter, FilterOperator, FilterValue } from '../query/filter.js';
import { equalsAny, inequality, join, type Inequality } from './conditions.js';
import { operatorsOf } from './operators.js';
import { readDate } from './time-literal.js';
import type { ZoneCalendar } from './whole-days.js';

const DAY_MS = 86_400_000;
const FIRST_MS = Date.parse('0001-01-01T00:00:00Z');
const LAST_MS = Date.parse('9999-12-31T23:59:59Z');

/** A filterable field, with the rules that its route sets for it. */
export interface FilterField extends FieldCondition {
  /** The only operators that a caller may use. */
  readonly operators?: readonly FilterOperator[];
  /** For a timestamp on which a bare date means a whole day. */
  readonly calendar?: ZoneCalendar;
}

/** Filterable fields, by their names in a query string. */
export type FilterFields = ReadonlyMap<string, FilterField>;

export function allowedOperators({ type, operators }: FilterField): readonly FilterOperator[] {
  return operators ?? operatorsOf(type);
}

/** The part of a field that goes into a `Filter`. */
export const conditionOf = ({ field, type }: FilterField): FieldCondition => ({ field, type });

/** The date, if the text is one and the field reads it as a whole day. */
export function wholeDay({ calendar }: FilterField, text: string): string | undefined {
  return calendar && readDate(text.trim());
}

function compareInstant(
  field: FilterField,
  operator: '<' | '>=',
  ms: number,
): Extract<Filter, { kind: 'compare' }> {
  const compare = { kind: 'compare', ...conditionOf(field) } as const;
  // A filter's times have four digits in the year.
  if (ms > LAST_MS)
    return { ...compare, operator: operator === '<' ? '<=' : '>', value: '9999-12-31T23:59:59.999999Z' };
  return { ...compare, operator, value: `${new Date(Math.max(ms, FIRST_MS)).toISOString().slice(0, 19)}Z` };
}

function compareDay(field: FilterField, operator: Inequality, date: string): Filter {
  const calendar = field.calendar as ZoneCalendar;
  const atStart = operator === '<' || operator === '>=';
  const ms = atStart ? calendar.startOf(date) : calendar.endOf(date);
  const compare = compareInstant(field, operator.startsWith('<') ? '<' : '>=', ms);
  // No date follows 9999-12-31.
  const day = atStart ? date : readDate(new Date(Date.parse(date) + DAY_MS).toISOString().slice(0, 10));
  return day ? { ...compare, day } : compare;
}

/** `undefined` if the text is no literal of the field's type. */
export function bound(
  field: FilterField,
  operator: Inequality,
  text: string,
  ignoreCase = false,
): Filter | undefined {
  const date = wholeDay(field, text);
  return date
    ? compareDay(field, operator, date)
    : inequality(conditionOf(field), operator, text, ignoreCase);
}

/** The field has one of the values, or lies in one of the whole days. */
export function oneOf(
  field: FilterField,
  values: readonly (FilterValue | null)[],
  dates: readonly string[],
  ignoreCase = false,
): Filter {
  const days = [...new Set(dates)].map((date) =>
    join('and', [compareDay(field, '>=', date), compareDay(field, '<=', date)]),
  );
  return join('or', values.length > 0 ? [...days, equalsAny(conditionOf(field), values, ignoreCase)] : days);
}
