import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { Body, Controller, Post, Req } from '@nestjs/common';
import { IsString } from 'class-validator';
import { ADAPTERS, useApp, withApp } from '../support/app.js';
import { expectError } from '../support/expect-error.js';
import { rawRequest } from '../support/raw-request.js';

const MIB = 1024 * 1024;
const TEXT = '{"name":"São João"}';
let handled = 0;

class NamedDto {
  @IsString() name: string;
}

@Controller()
class BodiesController {
  @Post('named') named(@Body() body: NamedDto) {
    handled++;
    return body;
  }
  @Post('any') any(@Body() body: unknown) {
    handled++;
    return { size: JSON.stringify(body ?? null).length };
  }
  @Post('none') none() {}
  @Post('raw') raw(@Req() request) {
    return request.rawBody.toString();
  }
}

describe.each(ADAPTERS)('request bodies on %s', (adapter) => {
  const api = useApp(adapter, { controllers: [BodiesController], nest: { rawBody: true } });
  const post = (path: string, body, type = 'application/json', headers = {}) =>
    rawRequest(api.url, path, {
      method: 'POST',
      body,
      headers: { ...(type && { 'Content-Type': type }), ...headers },
    });
  const nested = (levels: number) => '['.repeat(levels) + ']'.repeat(levels);
  const sized = (bytes: number) => JSON.stringify('x'.repeat(bytes - 2));

  it.each<[string, unknown, string?, string?]>([
    ['the vendor type', TEXT, 'application/vnd.guardia.v1+json'],
    ['a merge patch', TEXT, 'application/merge-patch+json'],
    ['a charset, in any case', TEXT, 'Application/JSON; Charset="UTF-8"'],
    ['a stray semicolon', TEXT, 'application/json;'],
    ['a byte-order mark', `\uFEFF${TEXT}`],
    ['CRLF and spaces', ` \r\n${TEXT}\r\n`],
    ['Latin-1', Buffer.from(TEXT, 'latin1'), 'application/json; charset=ISO-8859-1'],
    ['UTF-16 with a byte-order mark', Buffer.from(`\uFEFF${TEXT}`, 'utf16le')],
    ['chunks that split a character', [Buffer.from(TEXT).subarray(0, 11), Buffer.from(TEXT).subarray(11)]],
    ['gzip', gzipSync(TEXT), undefined, 'gzip'],
    ['deflate', deflateSync(TEXT), undefined, 'deflate'],
    ['brotli', brotliCompressSync(TEXT), undefined, 'br'],
    ['a form', 'name=S%C3%A3o+Jo%C3%A3o', 'application/x-www-form-urlencoded'],
  ])('reads %s', async (_what, body, ...[type, encoding]) => {
    const response = await post('/named', body, type, encoding && { 'Content-Encoding': encoding });
    expect(response.body).toEqual({ data: { name: 'São João' } });
  });

  const PAYLOAD = 'ERR400_INVALID_PAYLOAD';
  const TOO_LARGE = ['ERR413_PAYLOAD_TOO_LARGE', 'PAYLOAD_TOO_LARGE', /1048576/] as const;
  const UNSUPPORTED = 'ERR415_UNSUPPORTED_MEDIA_TYPE';
  it.each<[string, string, string, RegExp, unknown, string?, string?]>([
    ['malformed JSON', PAYLOAD, 'MALFORMED_JSON', /position 12/, '{"name":"a",}'],
    ['cut JSON', PAYLOAD, 'MALFORMED_JSON', /not valid JSON/, '{"name":'],
    ['undeclared Latin-1', PAYLOAD, 'MALFORMED_JSON', /UTF-8/, Buffer.from(TEXT, 'latin1')],
    ['65 levels', PAYLOAD, 'PAYLOAD_TOO_DEEP', /64/, nested(65)],
    ['500,000 levels', PAYLOAD, 'PAYLOAD_TOO_DEEP', /64/, nested(500_000)],
    ['broken gzip', PAYLOAD, 'MALFORMED_CONTENT_ENCODING', /gzip/, TEXT, undefined, 'gzip'],
    ['one byte too many', ...TOO_LARGE, sized(MIB + 1)],
    ['far too many bytes', ...TOO_LARGE, sized(20 * MIB)],
    ['too many chunks', ...TOO_LARGE, Array(40).fill(Buffer.alloc(65_536, ' '))],
    ['gzip that unpacks too large', ...TOO_LARGE, gzipSync(sized(20 * MIB)), undefined, 'gzip'],
    ['an unknown type', UNSUPPORTED, 'UNSUPPORTED_MEDIA_TYPE', /application\/json/, TEXT, 'application/xml'],
    ['plain text', UNSUPPORTED, 'UNSUPPORTED_MEDIA_TYPE', /application\/json/, TEXT, 'text/plain'],
    ['no type', UNSUPPORTED, 'UNSUPPORTED_MEDIA_TYPE', /application\/json/, TEXT, ''],
    [
      'JSON labelled as a form',
      UNSUPPORTED,
      'UNSUPPORTED_MEDIA_TYPE',
      /json/,
      TEXT,
      'application/x-www-form-urlencoded',
    ],
    [
      'an unknown charset',
      UNSUPPORTED,
      'UNSUPPORTED_CHARSET',
      /klingon/,
      TEXT,
      'application/json; charset=klingon',
    ],
    ['an unknown encoding', UNSUPPORTED, 'UNSUPPORTED_CONTENT_ENCODING', /zip/, TEXT, undefined, 'zip'],
  ])('refuses %s before the handler', async (_what, code, reason, message, body, ...[type, encoding]) => {
    const before = handled;
    const response = await post('/named', body, type, encoding && { 'Content-Encoding': encoding });
    expect(expectError(response, code, reason).message).toMatch(message);
    expect(handled).toBe(before);
  });

  it('takes a body just within each limit', async () => {
    expect((await post('/any', sized(MIB))).body.data).toEqual({ size: MIB });
    expect((await post('/any', nested(64))).body.data).toEqual({ size: 128 });
    expect((await post('/any', JSON.stringify(`\\"${'['.repeat(100)}`))).status).toBe(201);
  });

  it('minds neither an empty body nor an unknown type on a route that takes none', async () => {
    expect((await post('/none', '')).status).toBe(201);
    expect((await post('/none', '<a/>', 'application/xml')).status).toBe(201);
  });

  it('keeps rawBody', async () => {
    expect((await post('/raw', '{ "a" : 1 }')).body.data).toBe('{ "a" : 1 }');
  });

  it('follows configured limits', () =>
    withApp(
      adapter,
      { controllers: [BodiesController], guardia: { limits: { bodyBytes: 20, bodyDepth: 2 } } },
      async ({ http }) => {
        await http
          .post('/any')
          .send([[1]])
          .expect(201);
        await http
          .post('/any')
          .send([[[1]]])
          .expect(400);
        await http
          .post('/any')
          .send(['x'.repeat(20)])
          .expect(413);
      },
    ));

  it("leaves JSON to the app's own parser, whose errors take the standard form", () => {
    const configure = (app) =>
      adapter !== 'fastify'
        ? app.useBodyParser('json', { limit: 3 * MIB })
        : app.useBodyParser('application/json', { bodyLimit: 3 * MIB });
    return withApp(adapter, { controllers: [BodiesController], configure }, async ({ http }) => {
      await http
        .post('/any')
        .send(['x'.repeat(2 * MIB)])
        .expect(201);
      await http.post('/named').type('application/vnd.guardia.v1+json').send(TEXT).expect(201);
      expectError(await http.post('/any').type('json').send('{'), PAYLOAD, 'MALFORMED_JSON');
    });
  });
});

it("keeps Fastify's refusal of prototype keys where the library's pipe checks nothing", () =>
  withApp(
    'fastify',
    { controllers: [BodiesController], guardia: { validation: false } },
    async ({ http }) => {
      for (const path of ['/any', '/none']) {
        await http.post(path).type('json').send('{"note":"__proto__"}').expect(201);
        const response = await http.post(path).type('json').send('{"__proto__":{"admin":true}}');
        expectError(response, 'ERR400_INVALID_PAYLOAD', 'MALFORMED_JSON');
      }
    },
  ));
