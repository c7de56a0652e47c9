import { itemNameOf, RESPONSE } from '../names.js';
import type { XmlRoute } from '../xml-route.js';
import { attributeSchemas, objectSchema, resourceSchema, valueSchema } from './element-schemas.js';
import type { JsonSchema } from './schema-resolver.js';

type Field = [string, JsonSchema];

const COUNTED: Field[] = [['total_count', { type: 'integer', minimum: 0 }]];

function listSchema(plural: string, itemName: string, item: JsonSchema, around: Field[]): JsonSchema {
  const isAttribute = ([, { type }]: Field): boolean => type !== 'object' && type !== 'array';
  return objectSchema(plural, {
    ...attributeSchemas(Object.fromEntries(around.filter(isAttribute))),
    [itemName]: { type: 'array', items: item },
    ...Object.fromEntries(
      around.filter((field) => !isAttribute(field)).map(([key, each]) => [key, valueSchema(key, each)]),
    ),
  });
}

function severalSchema({ properties = {}, required }: JsonSchema): JsonSchema {
  const documents = Object.entries(properties).map(([key, schema]): Field => {
    const itemName = itemNameOf(key);
    return [
      key,
      schema.items
        ? listSchema(key, itemName, resourceSchema(itemName, schema.items), COUNTED)
        : resourceSchema(key, schema),
    ];
  });
  return objectSchema(RESPONSE, Object.fromEntries(documents), required);
}

/** Mirrors `DocumentWriter.write`: the XML of a success, from the resolved schema of its JSON. */
export function documentSchema({ name, plural, shortForm }: XmlRoute, body: JsonSchema): JsonSchema {
  const fields = Object.entries(body.properties ?? {});
  const list = fields.find(([, schema]) => schema.items);
  if (!list) {
    const data = body.properties?.data ?? body;
    return name === RESPONSE ? severalSchema(data) : resourceSchema(name, data);
  }
  // Each item is named by its own entity_type, which no schema tells.
  if (name === RESPONSE) return objectSchema(RESPONSE, {});
  const around = fields
    .filter((field) => field !== list)
    .flatMap((field) => (field[1].properties ? Object.entries(field[1].properties) : [field]));
  return listSchema(
    plural,
    name,
    resourceSchema(name, list[1].items ?? {}, shortForm),
    around.length > 0 ? around : COUNTED,
  );
}
