import { ANY_KEY, isXmlName, itemNameOf } from '../names.js';
import type { JsonSchema } from './schema-resolver.js';

type Properties = Record<string, JsonSchema>;

const text = (description: string): JsonSchema => ({ type: 'string', description });
const flag = (description: string): JsonSchema => ({ type: 'boolean', description });

const RESOURCE_ATTRIBUTES = {
  id: text('The id of the resource.'),
  uri: text('Where the resource is.'),
  etag: text('Its version. If-Match takes it in double quotes.'),
  full_render: flag('false in lists and references.'),
  deleted: flag('Present, and true, once the resource is discarded.'),
};

/** Their keys start with `@`, since a field may have the same name. */
export function attributeSchemas(attributes: Properties): Properties {
  return Object.fromEntries(
    Object.entries(attributes).map(([name, { nullable, ...schema }]) => [
      `@${name}`,
      { ...schema, xml: { name, attribute: true } },
    ]),
  );
}

export function objectSchema(
  name: string,
  properties: Properties,
  required: readonly string[] = [],
): JsonSchema {
  // OpenAPI 3.0 refuses an empty `required`.
  return { type: 'object', properties, ...(required.length > 0 && { required }), xml: { name } };
}

function mapAlternatives(
  { discriminator, oneOf, anyOf, ...rest }: JsonSchema,
  name: string,
  map: (each: JsonSchema) => JsonSchema,
): JsonSchema {
  return { ...rest, anyOf: (oneOf ?? anyOf)?.map(map), xml: { name } };
}

function fieldsSchema(
  name: string,
  { properties = {}, required = [], ...rest }: JsonSchema,
  attributes: Properties,
  shown?: readonly string[],
): JsonSchema {
  const isShown = (key: string): boolean => shown?.includes(key) ?? true;
  const fields = Object.entries(properties)
    .filter(([key]) => isShown(key))
    .map(([key, each]) => [key, valueSchema(key, each)]);
  return {
    ...rest,
    ...objectSchema(
      name,
      { ...attributeSchemas(attributes), ...Object.fromEntries(fields) },
      required.filter(isShown),
    ),
  };
}

/** Mirrors `DocumentWriter.value`. */
export function valueSchema(key: string, schema: JsonSchema): JsonSchema {
  const name = isXmlName(key) ? key : ANY_KEY;
  if (schema.oneOf ?? schema.anyOf) return mapAlternatives(schema, name, (each) => valueSchema(key, each));
  if (schema.items)
    return { ...schema, items: valueSchema(itemNameOf(key), schema.items), xml: { name, wrapped: true } };
  if (!schema.properties) return { ...schema, xml: { name } };
  const isReference = key !== 'metadata' && (schema.properties.entity_id ?? schema.properties.id);
  return fieldsSchema(name, schema, isReference ? RESOURCE_ATTRIBUTES : {});
}

/** Mirrors `DocumentWriter.resource`. */
export function resourceSchema(name: string, schema: JsonSchema, shown?: readonly string[]): JsonSchema {
  if (schema.oneOf ?? schema.anyOf)
    return mapAlternatives(schema, name, (each) => resourceSchema(name, each, shown));
  if (schema.type !== 'object' && !schema.properties) return valueSchema(name, schema);
  return fieldsSchema(name, schema, RESOURCE_ATTRIBUTES, shown);
}
