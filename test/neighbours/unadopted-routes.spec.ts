import { Body, Controller, Post } from '@nestjs/common';
import { ADAPTERS, useApp, type TestApp } from '../support/app.js';

@Controller()
class OldController {
  @Post('echo')
  echo(@Body() body: unknown) {
    return { body };
  }
}

const post = async ({ http }: TestApp, type: string, body: string) => {
  const { status, text } = await http.post('/echo').type(type).send(body);
  return { status, text };
};

describe.each(ADAPTERS)('a route that optIn leaves out, on %s', (adapter) => {
  const plain = useApp(adapter, { controllers: [OldController], guardia: false });
  const app = useApp(adapter, { controllers: [OldController], guardia: { optIn: true } });

  // Fastify refuses the last four by itself, and NodeAdapter the last three. Their apps rely on that.
  it.each([
    ['application/json', '{"constructor":"a","note":"__proto__"}'],
    ['application/x-www-form-urlencoded', 'a=1'],
    ['text/plain', 'a'],
    ['application/xml', '<a/>'],
    ['application/json', '{"__proto__":{"a":1}}'],
    ['application/json', '{"\\u005f_proto__":{"a":1}}'],
    ['application/json', '{"constructor":{"prototype":{"a":1}}}'],
  ])('takes or refuses %s %s as it does without the module', async (type, body) => {
    expect(await post(app, type, body)).toEqual(await post(plain, type, body));
  });
});
