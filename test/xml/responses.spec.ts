import { randomUUID } from 'node:crypto';
import { Controller, Get } from '@nestjs/common';
import { Xml } from 'nestjs-guardia';
import { ADAPTERS, startApp, useApp } from '../support/app.js';
import { DECLARATION, shopApp, XML } from './shop.app.js';

const PRODUCTS = '/shops/north/products';
const XSI = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"';

const startTags = (xml: string, name: string) => xml.match(new RegExp(`<${name}[ >][^<]*`, 'g'));

describe.each(ADAPTERS)('XML responses on %s', (adapter) => {
  const app = useApp(adapter, shopApp);
  const get = (path: string) => app.http.get(path).accept(XML);

  it('writes a resource in the singular, with its attributes, references, lists and nulls', async () => {
    const response = await get(`${PRODUCTS}/tea`).expect(200).expect('ETag', '"3"');
    expect(response.text).toBe(
      `${DECLARATION}<product ${XSI} id="p1" uri="${PRODUCTS}/p1" etag="3" full_render="true">` +
        '<entity_type>PRODUCT</entity_type><version>3</version><name>Tea &amp; &lt;cake&gt;</name>' +
        '<price>9007199254740993</price><discarded_at xsi:nil="true"/><tags><tag>hot</tag></tags>' +
        '<shop id="north" uri="/shops/north" etag="1" full_render="false"><entity_id>north</entity_id><version>1</version></shop>' +
        '<metadata><id>a</id><field name="1 st">b</field></metadata><entity_id>p1</entity_id></product>',
    );
  });

  it.each([
    [XML, XML],
    ['text/xml', 'text/xml'],
    [`application/json;q=0.5, ${XML}`, XML],
    [`application/json, ${XML};q=0.5`, 'application/json'],
    ['*/*', 'application/vnd.guardia.v1+json'],
  ])('answers Accept: %s with %s', async (accept, type) => {
    const response = await app.http.get(`${PRODUCTS}/tea`).accept(accept);
    expect(response.type).toBe(type);
    expect(response.headers.vary).toMatch(/\bAccept(,|$)/);
  });

  it('leaves other routes without XML', async () => {
    await app.http.post('/json-only').accept(XML).send({ note: 'a' }).expect(406);
    await app.http.post('/json-only').type(XML).send('<order><note>a</note></order>').expect(415);
  });

  it.each([
    [
      '',
      /^page_size="20" total_count="5" next_page_token="[\w.-]+" first_page_token="[\w.-]+" last_page_token="[\w.-]+" has_next_page="true" has_previous_page="false">$/,
    ],
    ['/aip', /^nextPageToken="[\w.-]+">$/],
    ['/offset', /^offset="0" count="20" total_count="5">$/],
    ['/prefixed', /^page="1" page_len="20" total_count="5">$/],
  ])('writes the page at "%s" in the plural, with or without a trailing slash', async (path, attributes) => {
    for (const slash of ['', '/']) {
      const { text } = await get(PRODUCTS + path + slash).expect(200);
      expect(startTags(text, 'products')![0].replace(`<products ${XSI} `, '')).toMatch(attributes);
      expect(startTags(text, 'product')).toEqual([
        `<product id="p1" uri="${PRODUCTS}/p1" etag="3" full_render="false">`,
        `<product id="p2" uri="${PRODUCTS}/p2" etag="3" full_render="false" deleted="true">`,
      ]);
      expect(text).toContain('<discarded_at>2026-01-31T08:30:00.000Z</discarded_at>');
      expect(text).not.toContain('cost');
    }
  });

  it("takes a route's own names, short form and URIs", async () => {
    expect((await get(`${PRODUCTS}/short`)).text).toBe(
      `${DECLARATION}<stock total_count="1"><article id="p 1" uri="/articles/p%201" etag="3" full_render="false">` +
        '<name>Tea &amp; &lt;cake&gt;</name></article></stock>',
    );
  });

  it('finds the URI where the path has another name, and makes none up for a reference', async () => {
    expect((await get('/tree/7/')).text).toBe(
      `${DECLARATION}<category id="7" uri="/tree/7" full_render="true"><id>7</id>` +
        '<children><item id="8" full_render="false"><id>8</id><children/></item></children></category>',
    );
  });

  it('puts several different documents in <response>', async () => {
    expect((await get(`${PRODUCTS}/receipt`)).text).toMatch(
      /\n<response [^>]*><shop id="north" uri="\/shops\/north" etag="1" full_render="true">.*<\/shop><products total_count="1"><product id="p1" uri="\/shops\/north\/products\/p1".*<\/products><\/response>$/,
    );
    expect((await get(`${PRODUCTS}/mixed`)).text).toMatch(
      /\n<response [^>]*><product id="p1" .*<\/product><shop id="north" uri="\/shops\/north" full_render="true">.*<\/shop><\/response>$/,
    );
  });

  it("writes errors, in which the caller's text stays text", async () => {
    const response = await get(`${PRODUCTS}/${encodeURIComponent('no</message>]]>')}`).expect(404);
    expect(response.type).toBe(XML);
    expect(response.text).toMatch(
      /\n<errors><error><code>ERR404_NOT_FOUND<\/code><reason>\w+<\/reason><message>No product is called no&lt;\/message&gt;]]&gt;.<\/message><\/error><\/errors>$/,
    );
  });

  it.each(['tea', 'none', 'receipt'])(
    'puts the document at %s and its debug in one <response>',
    async (path) => {
      const plain = (await get(`${PRODUCTS}/${path}`)).text.slice(DECLARATION.length);
      const { text, headers } = await get(`${PRODUCTS}/${path}`).set('X-Grd-Debug', 'true');
      const wrapped = path === 'receipt' ? plain : `<response>${plain}</response>`;
      expect(text).toContain(`<debug><trace_id>${headers['x-grd-trace-id']}</trace_id>`);
      expect(text.replace(/<debug>.*<\/debug>(?=<\/response>$)/, '')).toBe(DECLARATION + wrapped);
    },
  );

  it('replays an XML response, and never stores its debug', async () => {
    const key = randomUUID();
    const pay = (note = 'a') =>
      app.http
        .post('/payments')
        .set('Idempotency-Key', key)
        .accept(XML)
        .type(XML)
        .send(`<order><note>${note}</note></order>`);
    expect((await pay().set('X-Grd-Debug', 'true').expect(201)).text).toContain('<debug>');
    const replay = await pay().expect(201).expect('Idempotent-Replayed', 'true');
    expect(replay.text).toBe(
      `${DECLARATION}<payment id="1" uri="/payments/1" full_render="true"><id>1</id></payment>`,
    );
    expect((await pay('b').expect(409)).text).toContain('<reason>CONFLICTING_IDEMPOTENT_REQUEST</reason>');
  });

  it('refuses a name that XML does not allow, at start-up', async () => {
    @Controller()
    class WrongController {
      @Get()
      @Xml('sales order')
      read() {}
    }
    await expect(startApp(adapter, { controllers: [WrongController] })).rejects.toThrow(
      'WrongController.read: @Xml has the element name "sales order"',
    );
  });
});
