import { isRecord } from '#core';
import { itemJson } from '../item-json.js';
import type { ListDefinition } from './list-definition.js';

export type Path = readonly string[];

/** A field that a response can be cut to. */
export interface ItemField {
  /** The name in the route's decorators. */
  readonly field: string;
  /** The name in query strings. */
  readonly name: string;
  /** Where an item may have it, the likeliest place first. */
  readonly paths: readonly Path[];
}

/** The properties to keep; `true` keeps all that lies below one. */
type Shape = Map<string, Shape | true>;

const camelCase = (name: string): string =>
  name.replace(/(?<=[^_.])_([a-z\d])/g, (_, first: string) => first.toUpperCase());

export function itemField({ selection }: ListDefinition, field: string): ItemField {
  const selectable = [...(selection?.fields ?? [])];
  const name = selectable.find(([, each]) => each === field)?.[0] ?? field;
  // Another field's own name stands for that field alone.
  const others = [camelCase(field), name].filter((path) => selectable.every(([, each]) => each !== path));
  return { field, name, paths: [...new Set([field, ...others])].map((path) => path.split('.')) };
}

/** How many steps of the path the value has. */
function reach(value: unknown, path: Path, step = 0): number {
  if (Array.isArray(value))
    return value.reduce<number>((most, each) => Math.max(most, reach(each, path, step)), step);
  const name = path[step];
  return name !== undefined && isRecord(value) && Object.hasOwn(value, name)
    ? reach(value[name], path, step + 1)
    : step;
}

/** The one place of a field in an item's JSON: the first path that the item has, or else has the start of. */
export function pathIn(item: unknown, { paths }: ItemField): Path {
  const found =
    paths.length > 1 &&
    (paths.find((path) => reach(item, path) === path.length) ?? paths.find((path) => reach(item, path) > 0));
  return found || (paths[0] as Path);
}

function add(shape: Shape, [name = '', ...rest]: Path): void {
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
  // Such as a relation that is null, or is shown as its id: it has no other fields to remove.
  if (!isRecord(value)) return value;
  const kept = Object.entries(value).filter(([name]) => shape.has(name));
  return Object.fromEntries(kept.map(([name, each]) => [name, pick(each, shape.get(name) as Shape | true)]));
}

/**
 * Cuts an item down to the selected fields. It works on the item's JSON, after the app's serializer, so it can only
 * take away: a hidden field is no longer there to be selected.
 */
export function sparseItem(list: ListDefinition, selected: readonly string[]): (item: unknown) => unknown {
  const fields = selected.map((field) => itemField(list, field));
  return (item) => {
    const whole: unknown = JSON.parse(itemJson(item));
    const shape: Shape = new Map();
    for (const field of fields) add(shape, pathIn(whole, field));
    return pick(whole, shape);
  };
}
