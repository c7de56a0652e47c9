import { TransformationType } from 'class-transformer';
import { defaultMetadataStorage as storage } from 'class-transformer/cjs/storage.js';
import { isRecord } from '#core';

type Shows = (property: string) => boolean;

const { CLASS_TO_PLAIN } = TransformationType;
const rules = new WeakMap<object, Shows | null>();

/** `null` for a class that hides nothing. */
function ruleOf(type: new () => unknown): Shows | null {
  const excluded = new Set(storage.getExcludedProperties(type, CLASS_TO_PLAIN));
  if (storage.getStrategy(type) !== 'excludeAll')
    return excluded.size > 0 ? (name) => !excluded.has(name) : null;
  const exposed = new Set(storage.getExposedProperties(type, CLASS_TO_PLAIN));
  return (name) => exposed.has(name) && !excluded.has(name);
}

function replace(this: Record<string, unknown>, key: string, value: unknown): unknown {
  if (typeof value === 'bigint') return value.toString();
  if (!isRecord(value)) return value;
  // `value` may be the result of `toJSON`, which has lost its class.
  const type = Object.getPrototypeOf(this[key])?.constructor;
  if (typeof type !== 'function') return value;
  if (!rules.has(type)) rules.set(type, ruleOf(type));
  const shows = rules.get(type);
  return shows ? Object.fromEntries(Object.entries(value).filter(([name]) => shows(name))) : value;
}

/** JSON without `@Exclude()` fields, for items that no serializer may have seen. A `bigint` is a string. */
export function itemJson(item: unknown): string {
  return JSON.stringify(item, replace) ?? 'null';
}
