import type { Type } from '@nestjs/common';
import { isRecord } from '#core';

const NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const BOOLEANS = new Map([
  ['true', true],
  ['1', true],
  ['false', false],
  ['0', false],
]);

/** A URL or a form has only text. Gives the declared type where the text is exactly that, and else the text. */
export function fromText(value: unknown, type: unknown): unknown {
  if (typeof value !== 'string') return value;
  if (type === Array) return [value];
  if (type === Boolean) return BOOLEANS.get(value.trim().toLowerCase()) ?? value;
  if (type !== Number || !NUMBER.test(value.trim())) return value;
  const number = Number(value);
  return Math.abs(number) > Number.MAX_SAFE_INTEGER ? value : number;
}

/** In a query, spaces around a value mean nothing, and an empty value means absent. */
export function tidyQueryValue(value: unknown): unknown {
  if (typeof value !== 'string') return value;
  // An unescaped `+` in a time's offset arrives as a space.
  return value.trim().replace(/^(\d{4}-\d\d-\d\dT[\d:.]+) (\d\d:?\d\d)$/, '$1+$2') || undefined;
}

/** A whole query, or one parameter of it, with each value tidied. */
export function tidyQuery(query: unknown): unknown {
  if (!isRecord(query)) return tidyQueryValue(query);
  const entries = Object.entries(query).map(([key, value]) => [key, tidyQueryValue(value)]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

/** Converts the properties whose TypeScript type is a number, a boolean or a list. */
export function propertiesFromText(source: object, dto: Type): Record<string, unknown> {
  const entries = Object.entries(source).map(([key, value]): [string, unknown] => {
    const type: unknown = Reflect.getMetadata('design:type', dto.prototype as object, key);
    return [key, fromText(value, type)];
  });
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}
