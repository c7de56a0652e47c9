import { isRecord } from '#core';
import { isStandardSchema, type StandardSchema } from './standard-schema.js';

type JsonSchema = Readonly<Record<string, unknown>>;

const schemasIn = (value: unknown): JsonSchema[] => [value].flat().filter(isRecord);

function resolve(reference: string, root: JsonSchema): unknown {
  const keys = reference.split('/').slice(1);
  return keys.reduce<unknown>(
    (parent, key) => (isRecord(parent) ? parent[key.replaceAll('~1', '/').replaceAll('~0', '~')] : undefined),
    root,
  );
}

/** What a Standard Schema takes at one place, as far as its JSON Schema tells. The options of a union are merged. */
export class InputType {
  private readonly options = new Set<JsonSchema>();

  constructor(
    schemas: readonly JsonSchema[],
    private readonly root: JsonSchema,
  ) {
    schemas.forEach((schema) => this.options.add(schema));
    for (const { $ref, anyOf, oneOf, allOf } of this.options) {
      const inner = [typeof $ref === 'string' && resolve($ref, root), anyOf, oneOf, allOf].flatMap(schemasIn);
      inner.forEach((schema) => this.options.add(schema));
    }
  }

  takes(type: 'string' | 'number' | 'boolean' | 'array' | 'object'): boolean {
    return [...this.options].some((schema) => {
      const values = [schema.enum ?? schema.const].flat();
      const types = schema.type
        ? [schema.type].flat()
        : values.map((value) => value !== null && typeof value);
      return types.includes(type) || (type === 'number' && types.includes('integer'));
    });
  }

  get propertyNames(): string[] {
    return [...new Set(this.keyword('properties').flatMap((properties) => Object.keys(properties)))];
  }

  /** The type of properties that are not named, if the schema gives them one. */
  get rest(): InputType | undefined {
    const schemas = this.keyword('additionalProperties');
    return schemas.length > 0 ? new InputType(schemas, this.root) : undefined;
  }

  get item(): InputType {
    return new InputType([...this.keyword('items'), ...this.keyword('prefixItems')], this.root);
  }

  property(name: string): InputType | undefined {
    const owners = this.keyword('properties').filter((properties) => Object.hasOwn(properties, name));
    const schemas = owners.flatMap((properties) => schemasIn(properties[name]));
    return schemas.length > 0 ? new InputType(schemas, this.root) : this.rest;
  }

  private keyword(name: string): JsonSchema[] {
    return [...this.options].flatMap((schema) => schemasIn(schema[name]));
  }
}

function describe({ '~standard': standard }: StandardSchema): InputType | undefined {
  try {
    // Without this option, Zod refuses a whole schema for one Date in it.
    const options = { target: 'draft-2020-12', libraryOptions: { unrepresentable: 'any' } };
    const root = standard.jsonSchema?.input(options) as JsonSchema | undefined;
    return root && new InputType([root], root);
  } catch {
    // The standard lets a library throw for what JSON Schema cannot say. Text then reaches the schema as text.
    return undefined;
  }
}

const known = new WeakMap<object, InputType | undefined>();

/** `undefined` for what is no Standard Schema, or has no JSON Schema. */
export function inputTypeOf(schema: unknown): InputType | undefined {
  if (!isStandardSchema(schema)) return undefined;
  if (!known.has(schema)) known.set(schema, describe(schema));
  return known.get(schema);
}
