import { isRecord, MAX_FAULTS, type Fault } from '#core';
import { isNonexistentDay } from '../calendar.js';
import { rulesOf } from '../dto-rules.js';
import { childPath, problemFault, PROBLEMS } from '../problems.js';

const isRounded = (value: unknown): boolean =>
  typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER;

const DATE_TEXT_RULES: readonly unknown[] = ['isDateString', 'isIso8601', 'isRFC3339'];

/**
 * What class-validator lets through in a DTO that it found valid: a whole number that lost digits in `JSON.parse`, a
 * day that does not exist, and a list in place of one nested DTO, whose required properties it then never checks.
 */
export function blindSpotFaults(dto: unknown, path: string, faults: Fault[] = []): Fault[] {
  if (Array.isArray(dto)) dto.forEach((item, index) => blindSpotFaults(item, childPath(path, index), faults));
  if (!isRecord(dto) || faults.length >= MAX_FAULTS) return faults;
  for (const { name, type, propertyName, each } of rulesOf(dto.constructor)) {
    const value = dto[propertyName];
    if (name === 'isInt' && (Array.isArray(value) ? value.some(isRounded) : isRounded(value))) {
      faults.push(problemFault(childPath(path, propertyName), PROBLEMS.inexact));
    }
    if (DATE_TEXT_RULES.includes(name) && [value].flat().some(isNonexistentDay)) {
      faults.push(problemFault(childPath(path, propertyName), PROBLEMS.nonexistentDay));
    }
    if (type !== 'nestedValidation') continue;
    const field = childPath(path, propertyName);
    const isOneDto = !each && rulesOf(Reflect.getMetadata('design:type', dto, propertyName)).length > 0;
    if (isOneDto && Array.isArray(value)) faults.push(problemFault(field, PROBLEMS.object));
    else blindSpotFaults(value, field, faults);
  }
  return faults;
}
