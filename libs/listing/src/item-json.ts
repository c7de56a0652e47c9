import { isRecord, visibilityOf } from '#core';

function replace(this: Record<string, unknown>, key: string, value: unknown): unknown {
  if (typeof value === 'bigint') return value.toString();
  if (!isRecord(value)) return value;
  // `value` may be the result of `toJSON`, which has lost its class.
  const shows = visibilityOf(this[key] as object);
  return shows ? Object.fromEntries(Object.entries(value).filter(([name]) => shows(name))) : value;
}

/** JSON without `@Exclude()` fields, for items that no serializer may have seen. A `bigint` is a string. */
export function itemJson(item: unknown): string {
  return JSON.stringify(item, replace) ?? 'null';
}
