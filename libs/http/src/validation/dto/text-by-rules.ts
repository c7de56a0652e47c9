import type { Type } from '@nestjs/common';
import { plainToInstance } from 'class-transformer';
import { isRecord, requestKeyOf } from '#core';
import { rulesByProperty, type Rule } from '../dto-rules.js';
import { fromText } from '../from-text.js';
import type { DtoGroup, Fields } from './nested-dtos.js';

const TYPE_OF_RULE = new Map<unknown, unknown>([
  ...['isInt', 'isNumber', 'min', 'max', 'isPositive', 'isNegative', 'isDivisibleBy'].map(
    (name) => [name, Number] as const,
  ),
  ['isBoolean', Boolean],
  ...['isDate', 'minDate', 'maxDate'].map((name) => [name, Date] as const),
]);

const ISO_TIME = /^\d{4}-\d\d-\d\d(?:T\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:?\d\d))?$/i;

const isListRule = ({ name = '', each, type }: Rule): boolean =>
  type !== 'nestedValidation' && (each || /^(?:isArray$|array[A-Z])/.test(name));

function allowedValues({ name, constraints }: Rule): unknown[] | undefined {
  if (name === 'isEnum') return constraints[1] as unknown[];
  return name === 'isIn' ? (constraints[0] as unknown[]) : name === 'equals' ? constraints : undefined;
}

function convert(value: unknown, rules: readonly Rule[], fallback: unknown): unknown {
  if (typeof value !== 'string') return value;
  const allowed = rules.map(allowedValues).find(Array.isArray);
  if (allowed) {
    const readings = [value, fromText(value, Number), fromText(value, Boolean)];
    return readings.find((each) => allowed.includes(each)) ?? value;
  }
  const type = rules.map(({ name }) => TYPE_OF_RULE.get(name)).find(Boolean) ?? fallback;
  return type === Date && ISO_TIME.test(value) ? new Date(value) : fromText(value, type);
}

function isChecked(dto: Fields, property: string, rules: readonly Rule[]): boolean {
  const conditions = rules.filter(({ type }) => type === 'conditionalValidation');
  return conditions.every(({ constraints }) => constraints[0](dto, dto[property]));
}

function convertProperty(dto: Fields, property: string, rules: readonly Rule[], initial: () => Fields): void {
  const value = dto[property];
  if (typeof value !== 'string' && !Array.isArray(value)) return;
  const declared: unknown = Reflect.getMetadata('design:type', dto, property);
  if (declared === String || !isChecked(dto, property, rules)) return;
  // A rule such as `@Length()` asks for text, whatever the initial value is.
  const isUntyped = !rules.some(({ type }) => type === 'customValidation');
  const hint: unknown =
    declared && declared !== Object ? declared : isUntyped && initial()[property]?.constructor;
  const isList = Array.isArray(value) || hint === Array || rules.some(isListRule);
  const fallback = hint === Number || hint === Boolean ? hint : undefined;
  const converted = isList
    ? [value].flat().map((item) => convert(item, rules, undefined))
    : convert(value, rules, fallback);
  Reflect.set(dto, property, converted);
}

/** `@Type(() => Boolean)` makes `true` of any text. It shows in that only empty text gives `false`. */
function undoBooleanCast(dto: Fields, property: string, sent: unknown): void {
  if (dto[property] !== true || !isRecord(sent)) return;
  const type = dto.constructor as Type<Fields>;
  const key = requestKeyOf(type, property);
  if (typeof sent[key] !== 'string' || fromText(sent[key], Boolean) !== false) return;
  const read = (value: unknown): unknown => plainToInstance(type, { ...sent, [key]: value })[property];
  if (read('true') === true && read('') === false) dto[property] = false;
}

/**
 * TypeScript records no type for `year = 2000`, for a union, for a list's items or in a `PartialType`. So text that
 * is left after the DTO's own `@Type` and `@Transform` is converted to what its rules or its initial value ask for.
 */
export function convertTextByRules(groups: Iterable<DtoGroup>): void {
  for (const { dtos, sent } of groups) {
    const type = dtos[0]?.constructor as Type<Fields>;
    let initial: Fields | undefined;
    for (const dto of dtos) {
      for (const [property, rules] of rulesByProperty(type)) {
        if (sent.length === 1) undoBooleanCast(dto, property, sent[0]);
        convertProperty(dto, property, rules, () => (initial ??= new type()));
      }
    }
  }
}
