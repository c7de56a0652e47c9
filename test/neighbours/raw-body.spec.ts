import { Body, Controller, Post, RawBody } from '@nestjs/common';
import { Idempotent } from 'nestjs-guardia';
import { ADAPTERS, useApp, withApp } from '../support/app.js';
import { expectReplay, underOneKey } from './support/payments.js';

const JSON_TEXT = '{ "b": 1.0,\r\n  "a": "é" }\n';

@Controller()
class WebhookController {
  @Post('hook')
  @Idempotent()
  receive(@RawBody() raw: Buffer | undefined, @Body() body: unknown) {
    return { raw: raw?.toString(), body };
  }
}

const setup = { controllers: [WebhookController], nest: { rawBody: true } };

describe.each(ADAPTERS)('rawBody on %s', (adapter) => {
  const app = useApp(adapter, setup);

  it.each([
    ['application/json', JSON_TEXT, { a: 'é', b: 1 }],
    ['application/vnd.guardia.v1+json', `\uFEFF${JSON_TEXT}`, { a: 'é', b: 1 }],
    ['application/x-www-form-urlencoded', 'b=1&a=%c3%a9', { a: 'é', b: '1' }],
  ])('holds the bytes that a sender of %s signed', async (type, raw, body) => {
    const send = underOneKey(app, '/hook');
    const first = await send(raw, { 'Content-Type': type });
    expect(first.body).toEqual({ data: { raw, body } });
    expectReplay(await send(raw, { 'Content-Type': type }), first);
  });

  it('is not kept unless the app asks', () =>
    withApp(adapter, { controllers: [WebhookController] }, async (own) => {
      expect((await underOneKey(own, '/hook')('{"a":1}')).body).toEqual({ data: { body: { a: 1 } } });
    }));

  it('comes from a parser that the app adds, beside JSON', () => {
    const configure = (nest: any) => nest.useBodyParser(adapter !== 'fastify' ? 'text' : 'text/plain');
    return withApp(adapter, { ...setup, configure }, async (own) => {
      const text = await underOneKey(own, '/hook')('a b', { 'Content-Type': 'text/plain' });
      expect(text.body.data.raw).toBe('a b');
      expect((await underOneKey(own, '/hook')(JSON_TEXT)).body.data.raw).toBe(JSON_TEXT);
    });
  });
});
