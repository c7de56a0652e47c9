import { readXml, type XmlElement } from '../../libs/xml/src/reading/read-xml.js';

const TEXT_OF: Record<string, RegExp> = {
  string: /^/,
  number: /^-?[\d.]+$/,
  integer: /^-?\d+$/,
  boolean: /^(true|false)$/,
};

/** Holds an element against a schema by OpenAPI's rules for XML. Anything that is not described fails. */
function expectDescribed(element: XmlElement, described: any) {
  const schema = { ...described.allOf?.[0], ...described };
  const attributes = Object.entries(element.attributes).filter(([name]) => !name.startsWith('xmlns'));
  if (element.attributes['xsi:nil']) return expect(schema.nullable).toBe(true);
  if (schema.type === 'array') {
    expect(schema.xml.wrapped).toBe(true);
    for (const child of element.children) {
      expect(child.name).toBe(schema.items.xml.name);
      expectDescribed(child, schema.items);
    }
  } else if (schema.type !== 'object') {
    expect({ attributes, children: element.children }).toEqual({ attributes: [], children: [] });
    expect(element.text).toMatch(TEXT_OF[schema.type]!);
  } else if (!schema.additionalProperties) {
    const properties = Object.entries<any>(schema.properties);
    const find = (name: string, attribute?: true) =>
      properties.find(([key, { xml }]) => (xml?.name ?? key) === name && xml?.attribute === attribute)![1];
    for (const [name, value] of attributes) expect(value).toMatch(TEXT_OF[find(name, true).type]!);
    for (const child of element.children) {
      const property = find(child.name);
      expectDescribed(child, property.items && !property.xml?.wrapped ? property.items : property);
    }
    expect(element.children.map(({ name }) => name)).toEqual(expect.arrayContaining(schema.required ?? []));
  }
}

/** Fails unless `schema`, whose references are resolved, describes the whole document. */
export async function expectXmlDescribed(text: string, schema: any) {
  const root = await readXml(text, 64);
  expect(root.name).toBe(schema.xml.name);
  expectDescribed(root, schema);
}
