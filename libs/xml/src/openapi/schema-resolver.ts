import type { Type } from '@nestjs/common';
import * as swagger from '@nestjs/swagger';

/** The part of an OpenAPI schema that decides how a value is written as XML. */
export interface JsonSchema {
  readonly $ref?: string;
  readonly type?: string;
  readonly nullable?: boolean;
  readonly properties?: Readonly<Record<string, JsonSchema>>;
  readonly required?: readonly string[];
  readonly additionalProperties?: JsonSchema | boolean;
  readonly items?: JsonSchema;
  readonly allOf?: readonly JsonSchema[];
  readonly oneOf?: readonly JsonSchema[];
  readonly anyOf?: readonly JsonSchema[];
  readonly [keyword: string]: unknown;
}

function merge(first: JsonSchema, second: JsonSchema): JsonSchema {
  const properties = (first.properties ?? second.properties) && { ...first.properties, ...second.properties };
  const required = [...new Set([...(first.required ?? []), ...(second.required ?? [])])];
  return { ...first, ...second, ...(properties && { properties, required }) };
}

/** Writes references and `allOf` out, since the XML of a class differs from the JSON that its component describes. */
export class SchemaResolver {
  private readonly components = new Map<string, JsonSchema>();

  constructor(models: Iterable<Type>) {
    for (const model of models) {
      // Early releases of @nestjs/swagger 11 lack this function.
      for (const [name, schema] of Object.entries(swagger.generateSchema?.(model).schemas ?? {})) {
        this.components.set(swagger.getSchemaPath(name), schema as JsonSchema);
      }
    }
  }

  /** A class within itself, or one that the route does not declare, is left as any object. */
  resolve({ $ref, allOf = [], ...own }: JsonSchema, within: readonly string[] = []): JsonSchema {
    const inner = (schema: JsonSchema): JsonSchema => this.resolve(schema, within);
    const { properties, items, additionalProperties: rest, oneOf, anyOf } = own;
    const resolved: JsonSchema = {
      ...own,
      ...(properties && {
        properties: Object.fromEntries(Object.entries(properties).map(([key, each]) => [key, inner(each)])),
      }),
      ...(items && { items: inner(items) }),
      ...(typeof rest === 'object' && { additionalProperties: inner(rest) }),
      ...(oneOf && { oneOf: oneOf.map(inner) }),
      ...(anyOf && { anyOf: anyOf.map(inner) }),
    };
    return [...($ref ? [this.follow($ref, within)] : []), ...allOf.map(inner), resolved].reduce(merge);
  }

  private follow($ref: string, within: readonly string[]): JsonSchema {
    const component = within.includes($ref) ? undefined : this.components.get($ref);
    return component ? this.resolve(component, [...within, $ref]) : { type: 'object' };
  }
}
