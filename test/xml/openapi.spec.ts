import { readXml, type XmlElement } from '../../libs/documents/src/xml/reading/read-xml.js';
import { useApp } from '../support/app.js';
import { shopApp, XML } from './shop.app.js';

const PRODUCTS = '/shops/{shop}/products';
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

describe('XML in OpenAPI', () => {
  const app = useApp('express', shopApp);
  let document: any;
  beforeAll(() => {
    const written = app.openApi();
    const component = ($ref: string) => written.components.schemas[$ref.split('/').at(-1)!];
    document = JSON.parse(JSON.stringify(written), (_key, value) =>
      value?.$ref ? component(value.$ref) : value,
    );
  });

  it.each([
    ['', '', 200],
    ['/aip', '/aip', 200],
    ['/offset', '/offset', 200],
    ['/prefixed', '/prefixed', 200],
    ['/short', '/short', 200],
    ['/receipt', '/receipt', 200],
    ['/{id}', '/tea', 200],
    ['/{id}', '/none', 'default'],
    ['', '?page_size=0', 400],
  ])('describes all of the answer of "%s" to "%s"', async (operation, path, status) => {
    const { schema } = document.paths[PRODUCTS + operation].get.responses[status].content[XML];
    const root = await readXml((await app.http.get(`/shops/north/products${path}`).accept(XML)).text, 64);
    expect(root.name).toBe(schema.xml.name);
    expectDescribed(root, schema);
  });

  it('describes a class that holds itself, and an id that is both attribute and field', () => {
    expect(document.paths['/tree/{id}'].get.responses[200].content[XML].schema.properties).toMatchObject({
      '@id': { xml: { name: 'id', attribute: true } },
      id: { type: 'number' },
      children: { items: { type: 'object' } },
    });
  });

  it('names the root element of a request, and lists the errors of XML', () => {
    const body = (path: string) => document.paths[path].post.requestBody;
    expect(body('/payments')).toMatchObject({
      required: true,
      content: { [XML]: { schema: { xml: { name: 'order' }, allOf: [{ required: ['note'] }] } } },
    });
    expect(body('/orders/batch').content['text/xml'].schema).toMatchObject({
      type: 'array',
      xml: { name: 'orders', wrapped: true },
    });
    expect(document.paths['/orders'].post.responses[400].description).toContain('MALFORMED_XML');
  });

  it('says nothing of XML on other routes', () => {
    expect(JSON.stringify(document.paths['/json-only'])).not.toMatch(/xml/i);
  });
});
