import { useApp } from '../support/app.js';
import { expectXmlDescribed } from '../support/xml-schema.js';
import { shopApp, XML } from './shop.app.js';

const PRODUCTS = '/shops/{shop}/products';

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
    await expectXmlDescribed((await app.http.get(`/shops/north/products${path}`).accept(XML)).text, schema);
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
