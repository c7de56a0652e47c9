import type { Type } from '@nestjs/common';
import * as swagger from '@nestjs/swagger';
import type { OperationDocs, Schema } from '#http';
import type { ListDefinition } from './list-definition.js';
import { itemField, type Path } from './sparse-items.js';

/** Schemas by the references that lead to them. */
type Components = ReadonlyMap<string, Schema>;

interface CutSchema {
  readonly $ref?: string;
  readonly properties?: Readonly<Record<string, Schema>>;
  readonly additionalProperties?: Schema | boolean;
  readonly items?: Schema;
  readonly allOf?: readonly Schema[];
  readonly oneOf?: readonly Schema[];
  readonly anyOf?: readonly Schema[];
  readonly [keyword: string]: unknown;
}

/** Empty if they cannot be had: early releases of @nestjs/swagger 11 lack the function, and a class may be circular. */
function componentsOf(type: Type): Components {
  try {
    const schemas = Object.entries(swagger.generateSchema?.(type).schemas ?? {});
    return new Map(schemas.map(([name, schema]) => [swagger.getSchemaPath(name), schema as Schema]));
  } catch {
    // Swagger reports it when the app makes its document. An app that makes none must still start.
    return new Map();
  }
}

/** What remains true of a value once it is cut to any of the paths. `within` has the references around it. */
function cut(
  schema: CutSchema,
  paths: readonly Path[],
  components: Components,
  within: string[] = [],
): Schema {
  if (paths.length === 0) return schema;
  const { $ref, required, minProperties, discriminator, uniqueItems, oneOf, ...kept } = schema;
  if ($ref) {
    const component = within.includes($ref) ? undefined : components.get($ref);
    if (!component) return { anyOf: [schema, { type: 'object' }] };
    return cut(component, paths, components, [...within, $ref]);
  }
  const { properties, additionalProperties, items, allOf, anyOf = oneOf } = kept;
  const same = (each: Schema): Schema => cut(each, paths, components, within);
  const below = (each: Schema, name?: string): Schema => {
    const inside = paths.filter(([first, ...rest]) => rest.length > 0 && (name ?? first) === first);
    return cut(
      each,
      inside.map((path) => path.slice(1)),
      components,
    );
  };
  const result = {
    ...kept,
    ...(properties && {
      properties: Object.fromEntries(
        Object.entries(properties).map(([name, each]) => [name, below(each, name)]),
      ),
    }),
    ...(typeof additionalProperties === 'object' && { additionalProperties: below(additionalProperties) }),
    ...(items && { items: same(items) }),
    // What is left of a value may fit several alternatives, which `oneOf` would refuse.
    ...(anyOf && { anyOf: anyOf.map(same) }),
  };
  // Swagger wraps a reference in `allOf` only to give it keywords, such as `nullable`.
  if (allOf?.length !== 1 || properties) return { ...result, ...(allOf && { allOf: allOf.map(same) }) };
  const { allOf: wrapped, ...keywords } = result;
  return { ...same(allOf[0] as Schema), ...keywords };
}

/**
 * The schema of one item. With `@Selectable` it is a copy that requires nothing that `fields` can remove, and the
 * class's own schema stays as it is for the other routes.
 */
export function itemSchema(docs: OperationDocs, list: ListDefinition, type: Type): Schema {
  const whole = docs.schemaOf(type);
  if (!list.selection || typeof whole.$ref !== 'string') return whole;
  const paths = [...list.selection.fields.values()].flatMap((field) => itemField(list, field).paths);
  const title = `Partial${whole.$ref.slice(swagger.getSchemaPath('').length)}`;
  return { ...cut(whole, paths, componentsOf(type)), title };
}
