import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { ADAPTERS, useApp } from '../support/app.js';
import { expectError } from '../support/expect-error.js';
import { shopApp, XML } from './shop.app.js';

const order = (note: string, encoding?: string) =>
  `${encoding ? `<?xml version="1.0" encoding="${encoding}"?>\r\n` : ''}<order><note>${note}</note></order>`;
const utf16le = (text: string) => Buffer.from(text, 'utf16le');
const latin1 = (text: string) => Buffer.from(text, 'latin1');

describe.each(ADAPTERS)('XML requests on %s', (adapter) => {
  const app = useApp(adapter, shopApp);
  const post = (body: string | Buffer, type = XML) =>
    app.http.post('/orders').set('Content-Type', type).send(body);

  it('gives the handler what the same JSON would', async () => {
    const saved = `<?xml version='1.0'?>
      <!-- exported -->
      <order xmlns="urn:shop" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="urn:shop shop.xsd">
        <note>007 &amp; caf&#233;\n<![CDATA[<b>]]></note>
        <gift>1</gift>
        <lines>
          <line><quantity> 2 </quantity></line>
        </lines>
        <metadata>
          <code>1</code>
          <field name="a b">true</field>
          <old xsi:nil="true"/>
        </metadata>
      </order>\n`.replaceAll('\n', '\r\n');
    const data = {
      note: '007 & café\n<b>',
      gift: true,
      lines: [{ quantity: 2 }],
      metadata: { code: '1', 'a b': 'true', old: null },
    };
    expect((await post(saved, 'text/xml')).body).toEqual({ data });
  });

  it.each([
    ['UTF-8 with a byte-order mark', Buffer.from(`\ufeff${order('é€')}`), XML],
    ['a byte-order mark against a declaration', Buffer.from(`\ufeff${order('é€', 'ISO-8859-1')}`), XML],
    ['UTF-16LE', utf16le(`\ufeff${order('é€', 'UTF-16')}`), XML],
    ['UTF-16BE', utf16le(`\ufeff${order('é€', 'UTF-16')}`).swap16(), `${XML}; charset=utf-16`],
    ['UTF-16BE without a mark', utf16le(order('é€', 'UTF-16')).swap16(), XML],
    ['UTF-8 that declares UTF-16', Buffer.from(order('é€', 'utf-16')), XML],
    ['ISO-8859-1', latin1(order('é&#x20AC;', 'ISO-8859-1')), XML],
    ['windows-1252', latin1(order('é\x80', 'windows-1252')), XML],
    ['a charset against a declaration', latin1(order('é\x80', 'UTF-8')), `${XML}; charset="Windows-1252"`],
  ])('reads %s', async (_what, bytes, type) => {
    expect((await post(bytes, type)).body).toEqual({ data: { note: 'é€' } });
  });

  it('reads a compressed body', async () => {
    expect((await post(gzipSync(order('a'))).set('Content-Encoding', 'gzip')).body).toEqual({
      data: { note: 'a' },
    });
  });

  it('reads a list under the plural', async () => {
    const { body } = await app.http
      .post('/orders/batch')
      .type(XML)
      .send(`<orders>${order('a')}</orders>`);
    expect(body).toEqual({ data: [{ note: 'a' }] });
  });

  it('reports the faults that the same JSON would', async () => {
    const json = await app.http
      .post('/orders')
      .send({ gift: 'maybe', lines: [{ quantity: 1 }, { quantity: 0 }], etag: '3' });
    const xml = await post(
      '<order etag="3"><gift>maybe</gift><lines><quantity>1</quantity></lines><lines><quantity>0</quantity></lines></order>',
    );
    expect(xml.body.errors.map(({ field }: any) => field).sort()).toEqual([
      'etag',
      'gift',
      'lines.1.quantity',
      'note',
    ]);
    expect(xml.body).toEqual(json.body);
  });

  it.each([
    ['<order><note>a</order>', 'MALFORMED_XML', 'line 1, column 22 (expected </note>)'],
    [latin1(order('é')), 'MALFORMED_XML', 'not valid utf-8'],
    [`<!DOCTYPE order [<!ENTITY e "x">]>${order('&e;')}`, 'XML_DTD_NOT_ALLOWED', 'DTD'],
    [utf16le(`\ufeff<!DOCTYPE order>${order('a')}`), 'XML_DTD_NOT_ALLOWED', 'DTD'],
    ['<invoice><note>a</note></invoice>', 'XML_ROOT_INVALID', 'must be <order>, not <invoice>'],
    [order('a <b>bold</b> word'), 'XML_CONTENT_INVALID', '<note>'],
    [order(`${'<a>'.repeat(63)}${'</a>'.repeat(63)}`), 'PAYLOAD_TOO_DEEP', '64'],
  ])('names the cause of the bad document number %#', async (body, reason, cause) => {
    expect(expectError(await post(body), 'ERR400_INVALID_PAYLOAD', reason).message).toContain(cause);
  });

  it('says that a repeated field must be given once', async () => {
    const repeated = await post('<order><note>a</note><note>b</note></order>');
    expect(expectError(repeated, 'ERR400_INVALID_PARAMETER', 'INVALID_PARAMETER_FORMAT')).toMatchObject({
      field: 'note',
      message: 'note must be given once.',
    });
  });

  it('refuses an unknown encoding, a body past the size limit, and an escaped NUL', async () => {
    expectError(await post(order('a', 'EBCDIC-US')), 'ERR415_UNSUPPORTED_MEDIA_TYPE', 'UNSUPPORTED_CHARSET');
    await post(order('x'.repeat(1024 * 1024))).expect(413);
    const nul = await post('<order><note escaped="true">\\u0000</note></order>');
    expect(expectError(nul, 'ERR400_INVALID_PARAMETER', 'INVALID_PARAMETER_FORMAT').field).toBe('note');
  });

  it('answers a malformed document in XML and in the language asked for', async () => {
    const { text } = await post('<order/><order/>').accept(XML).set('Accept-Language', 'es').expect(400);
    expect(text).toContain('<message>El cuerpo no es XML bien formado en la línea 1');
  });

  it('escapes what XML 1.0 cannot hold', async () => {
    const { text } = await app.http
      .post('/orders')
      .accept(XML)
      .send({ note: 'a\u0007\\\r', metadata: { '\u001b"\n': '' } });
    expect(text).toContain('<note escaped="true">a\\u0007\\u005c&#13;</note>');
    expect(text).toContain('<field name="\\u001b&quot;&#10;" escaped="true"/>');
  });

  it('reads back any text and any key that it wrote', async () => {
    const pieces = [
      '<',
      '>',
      '&',
      '"',
      "'",
      ']]>',
      '&amp;',
      '\r',
      '\n',
      '\t',
      ' ',
      '\\',
      '\\u0041',
      '\u0001',
      '\uffff',
      '\u0085',
      '💸',
      'é',
      'a',
      '1',
      ':',
      'field',
      'id',
    ];
    const text = fc.string({ unit: fc.constantFrom(...pieces), maxLength: 5 });
    const sample = fc.record({ note: text, metadata: fc.dictionary(text, fc.option(text)) });
    for (const data of fc.sample(sample, { seed: 5, numRuns: 60 })) {
      const written = await app.http.post('/orders').accept(XML).send(data).expect(201);
      expect((await post(written.text)).body).toEqual({ data });
    }
  });
});
