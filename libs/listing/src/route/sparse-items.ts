import { isRecord } from '#core';
import { itemJson } from '../item-json.js';
import type { ListDefinition } from './list-definition.js';

/** The properties to keep; `true` keeps all that lies below one. */
type Shape = Map<string, Shape | true>;

const camelCase = (name: string): string =>
  name.replace(/(?<=[^_.])_([a-z\d])/g, (_, first: string) => first.toUpperCase());

function add(shape: Shape, [name = '', ...rest]: readonly string[]): void {
  const known = shape.get(name);
  if (rest.length === 0) shape.set(name, true);
  else if (known !== true) {
    const below: Shape = known ?? new Map();
    shape.set(name, below);
    add(below, rest);
  }
}

function pick(value: unknown, shape: Shape | true): unknown {
  if (shape === true) return value;
  if (Array.isArray(value)) return value.map((each) => pick(each, shape));
  if (!isRecord(value)) return null;
  const kept = Object.entries(value).filter(([name]) => shape.has(name));
  return Object.fromEntries(kept.map(([name, each]) => [name, pick(each, shape.get(name) as Shape | true)]));
}

/**
 * Cuts an item down to the selected fields. It works on the item's JSON, after the app's serializer, so it can only
 * take away: a hidden field is no longer there to be selected.
 */
export function sparseItem(list: ListDefinition, selected: readonly string[]): (item: unknown) => unknown {
  const shape: Shape = new Map();
  for (const [name, field] of list.selection?.fields ?? []) {
    if (!selected.includes(field)) continue;
    for (const path of [field, camelCase(field), name]) add(shape, path.split('.'));
  }
  return (item) => pick(JSON.parse(itemJson(item)), shape);
}
