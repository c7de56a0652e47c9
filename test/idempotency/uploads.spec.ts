import { createHash, randomBytes } from 'node:crypto';
import { request } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import multipart from '@fastify/multipart';
import { Body, Controller, Post, Req, UploadedFile, UseInterceptors } from '@nestjs/common';
import { FileInterceptor } from '@nestjs/platform-express';
import { Idempotent } from 'nestjs-guardia';
import { ADAPTERS, useApp, withApp, type TestApp } from '../support/app.js';
import { expectError } from '../support/expect-error.js';
import { expectConflict, expectReplay, sha256, underOneKey } from './support/requests.js';

const FORM = 'application/x-www-form-urlencoded';
const UPLOAD_BYTES = 4_000_000;

let runs: number;

async function hashOf(stream: AsyncIterable<Buffer>) {
  const hash = createHash('sha256');
  for await (const chunk of stream) hash.update(chunk);
  return hash.digest('hex');
}

@Controller()
@Idempotent()
class BodiesController {
  @Post('form')
  form(@Body() body: any) {
    return { run: ++runs, body };
  }

  @Post('raw')
  async raw(@Req() request: any) {
    return { run: ++runs, hash: await hashOf(request.raw ?? request) };
  }

  @Post('unread')
  unread() {
    return { run: ++runs };
  }
}

@Controller()
class MulterController {
  @Post('upload')
  @UseInterceptors(FileInterceptor('file'))
  @Idempotent()
  upload(@UploadedFile() file: any) {
    return { run: ++runs, hash: sha256(file.buffer) };
  }
}

@Controller()
class FastifyUploadController {
  @Post('upload')
  @Idempotent()
  async upload(@Req() request: any) {
    return { run: ++runs, hash: await hashOf((await request.file()).file) };
  }
}

function upload(boundary: string, fields: Record<string, string>, file: Buffer, filename = 'a.bin') {
  const head = (name: string) => `--${boundary}\r\nContent-Disposition: form-data; name="${name}"`;
  const text = Object.entries(fields).map(([name, value]) => `${head(name)}\r\n\r\n${value}\r\n`);
  const start = `${text.join('')}${head('file')}; filename="${filename}"\r\n\r\n`;
  const body = Buffer.concat([Buffer.from(start), file, Buffer.from(`\r\n--${boundary}--\r\n`)]);
  return [body, `multipart/form-data; boundary=${boundary}`] as const;
}

function sender(app: TestApp, path: string) {
  const { key } = underOneKey(app, path);
  const send = (body: string | Buffer, type: string, headers: object = {}) =>
    app.http
      .post(path)
      .set({ 'Idempotency-Key': key, 'Content-Type': type, ...headers })
      .send(body);
  return Object.assign(send, { key });
}

describe.each(ADAPTERS)('an idempotent route on %s', (adapter) => {
  const app = useApp(adapter, {
    controllers: [BodiesController, adapter !== 'fastify' ? MulterController : FastifyUploadController],
    guardia: { limits: { uploadBytes: UPLOAD_BYTES } },
    configure: (nest) =>
      adapter === 'fastify' && nest.register(multipart, { limits: { fileSize: UPLOAD_BYTES } }),
  });
  beforeEach(() => void (runs = 0));

  it('knows a form by its fields', async () => {
    const send = sender(app, '/form');
    const first = await send('a=1+2&b=%C3%A9', FORM);
    expect(first.body.data.body).toEqual({ a: '1 2', b: 'é' });
    expect(first.headers['content-digest']).toBe(`sha-256=${sha256('a=1+2&b=%C3%A9')}`);
    expectReplay(await send('b=%c3%a9&a=1%202', `${FORM}; charset=UTF-8`), first);
    expectConflict(await send('a=1%2B2&b=%C3%A9', FORM));
  });

  it('takes the digest of a compressed body from its uncompressed bytes', async () => {
    const send = sender(app, '/unread');
    const first = await send(gzipSync('hello'), 'application/octet-stream', { 'Content-Encoding': 'gzip' });
    expect(first.headers['content-digest']).toBe(`sha-256=${sha256('hello')}`);
    expectReplay(await send(Buffer.from('hello'), 'application/octet-stream'), first);
  });

  it.each([10, 100_000, 3_000_000])('knows an upload of %i bytes by its parts', async (size) => {
    const [send, file] = [sender(app, '/upload'), randomBytes(size)];
    const sent = upload('one', { a: '1', b: '2' }, file);
    const first = await send(...sent);
    expect(first.body).toEqual({ data: { run: 1, hash: sha256(file) } });
    expect(first.headers['content-digest']).toBe(`sha-256=${sha256(sent[0])}`);
    expectReplay(await send(...upload('another', { b: '2', a: '1' }, file)), first);
    const changed = Buffer.concat([file.subarray(0, -1), Buffer.of(file.at(-1)! ^ 1)]);
    expectConflict(await send(...upload('one', { a: '1', b: '2' }, changed)));
    expectConflict(await send(...upload('one', { a: '1', b: '3' }, file)));
    expectConflict(await send(...upload('one', { a: '1', b: '2' }, file, 'b.bin')));
    expect(runs).toBe(1);
  });

  it("checks an upload's Content-Digest before the handler runs", async () => {
    const [send, sent] = [sender(app, '/upload'), upload('one', {}, randomBytes(500_000))];
    const wrong = await send(...sent, { 'Content-Digest': `sha-256=:${sha256('other', 'base64')}:` });
    expectError(wrong, 'ERR400_MISSING_OR_MALFORMED_HEADER', 'INVALID_CONTENT_DIGEST');
    const digest = `sha-512=:${createHash('sha512').update(sent[0]).digest('base64')}:`;
    expect((await send(...sent, { 'Content-Digest': digest })).body.data.run).toBe(1);
  });

  it.each(['/raw', '/unread'])('knows a stream to %s by its bytes', async (path) => {
    const [send, bytes] = [sender(app, path), randomBytes(2_000_000)];
    const first = await send(bytes, 'application/octet-stream');
    expect(first.body.data).toEqual({ run: 1, ...(path === '/raw' && { hash: sha256(bytes) }) });
    expectReplay(await send(bytes, 'application/octet-stream'), first);
    expectConflict(await send(bytes.subarray(1), 'application/octet-stream'));
  });

  it('refuses a stream past the limit, and names that', async () => {
    const response = await sender(app, '/raw')(
      Buffer.alloc(UPLOAD_BYTES + 500_000),
      'application/octet-stream',
    );
    expect([response.status, runs]).toEqual([413, 0]);
    expect(response.body.errors[0]).toMatchObject({
      reason: 'PAYLOAD_TOO_LARGE',
      message: expect.stringContaining(String(UPLOAD_BYTES)),
    });
  });

  it('claims nothing for an upload that breaks off', async () => {
    const send = sender(app, '/raw');
    const headers = { 'Idempotency-Key': send.key, 'Content-Type': 'application/octet-stream' };
    const client = request(`${app.url}/raw`, { method: 'POST', headers }).on('error', () => undefined);
    await new Promise((resolve) => client.write(Buffer.alloc(600_000), resolve));
    await sleep(50);
    client.destroy();
    await sleep(50);
    expect((await send(Buffer.from('whole'), 'application/octet-stream')).body.data.run).toBe(1);
    expect(app.logs.filter((line) => line.startsWith('error'))).toEqual([]);
  });

  it("knows JSON that the app's own parser reads", () =>
    withApp(
      adapter,
      {
        controllers: [BodiesController],
        configure: (nest) => nest.useBodyParser(adapter !== 'fastify' ? 'json' : 'application/json'),
      },
      async (own) => {
        const send = underOneKey(own, '/unread');
        const first = await send('{"b":9007199254740993, "a":1}');
        expect(first.headers['content-digest']).toBe(`sha-256=${sha256('{"a":1,"b":9007199254740992}')}`);
        expectReplay(await send('{"a":1,"b":9007199254740993}'), first);
        expectConflict(await send('{"a":1,"b":9007199254740992}'));
      },
    ));
});
