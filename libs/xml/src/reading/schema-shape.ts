import type { InputType } from '#http';
import { UNKNOWN, type Shape } from './shape.js';

/** What a Standard Schema expects. Where it takes text too, text stays as it is. */
export function schemaShape(type: InputType, outerLists = 0): Shape {
  // A schema can be a list of itself.
  if (type.takes('array') && !type.takes('object') && outerLists < 8) {
    return { kind: 'list', item: schemaShape(type.item, outerLists + 1) };
  }
  if (type.takes('string')) return type.takes('object') ? UNKNOWN : { kind: 'text' };
  if (type.takes('number')) return { kind: 'number' };
  if (type.takes('boolean')) return { kind: 'boolean' };
  if (!type.takes('object')) return UNKNOWN;
  let fields: Map<string, Shape> | undefined;
  const shapeAt = (inner: InputType | undefined): Shape => (inner ? schemaShape(inner) : UNKNOWN);
  return {
    kind: 'object',
    fields: () =>
      (fields ??= new Map(type.propertyNames.map((name) => [name, shapeAt(type.property(name))]))),
    get rest() {
      return type.rest && shapeAt(type.rest);
    },
  };
}
