import { isRecord, SetupError } from '#core';
import type { FilterField } from '../filter/filter-field.js';
import { operatorFor, operatorsOf } from '../filter/operators.js';
import { ZoneCalendar } from '../filter/whole-days.js';
import { isTypeName } from '../phrases.js';
import type { FieldType, FilterOperator } from '../query/filter.js';
import type { ListDeclaration } from './declarations.js';

function checkType(place: string, field: string, type: unknown): FieldType {
  const isEnum = Array.isArray(type) && type.length > 0 && type.every((value) => typeof value === 'string');
  if (isEnum || (typeof type === 'string' && isTypeName(type))) return type as FieldType;
  throw new SetupError(
    place,
    `@Filterable gives "${field}" the type ${JSON.stringify(type)}.`,
    'Use string, number, bigint, decimal, boolean, timestamp, date, uuid, or a list of strings for an enum.',
  );
}

function checkOperators(place: string, field: string, type: FieldType, given: unknown): FilterOperator[] {
  const operators = Array.isArray(given) ? given.map((each) => operatorFor(type, String(each))) : [];
  if (operators.length > 0 && operators.every((each) => each !== undefined)) return [...new Set(operators)];
  throw new SetupError(
    place,
    `@Filterable gives "${field}" the operators ${JSON.stringify(given)}.`,
    `Pass an array with one or more of: ${operatorsOf(type).join(', ')}.`,
  );
}

function calendarOf(place: string, zone: string): ZoneCalendar {
  try {
    return new ZoneCalendar(zone);
  } catch {
    const fix = "Use a name from the IANA database, such as 'America/Sao_Paulo' or 'UTC'.";
    throw new SetupError(place, `wholeDaysIn is "${zone}", which is not a time zone.`, fix);
  }
}

/** Checks each field of `@Filterable`, with its type and rules. */
export function defineFilterFields({ place, filterable }: ListDeclaration): FilterField[] {
  const zone = filterable?.wholeDaysIn;
  const calendar = zone === undefined ? undefined : calendarOf(place, zone);
  return Object.entries(filterable?.fields ?? {}).map(([field, declared]) => {
    const rules: Record<string, unknown> = isRecord(declared) ? declared : { type: declared };
    const { type: givenType, operators, ...others } = rules;
    const type = checkType(place, field, givenType ?? declared);
    const [unknown] = Object.keys(others);
    if (unknown !== undefined) {
      const problem = `@Filterable gives "${field}" the unknown option "${unknown}".`;
      throw new SetupError(place, problem, 'Use type and operators.');
    }
    return {
      field,
      type,
      operators: operators === undefined ? undefined : checkOperators(place, field, type, operators),
      calendar: type === 'timestamp' ? calendar : undefined,
    };
  });
}
