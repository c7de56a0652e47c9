import { Readable } from 'node:stream';
import {
  ClassSerializerInterceptor,
  Controller,
  Delete,
  Get,
  Header,
  HttpCode,
  Post,
  Query,
  Redirect,
  Render,
  Res,
  Sse,
  StreamableFile,
  UseInterceptors,
} from '@nestjs/common';
import { APP_INTERCEPTOR, Reflector } from '@nestjs/core';
import { SwaggerModule, DocumentBuilder } from '@nestjs/swagger';
import { Exclude } from 'class-transformer';
import { NoEnvelope } from 'nestjs-guardia';
import { of } from 'rxjs';
import { ADAPTERS, useApp, withApp } from '../support/app.js';
import { expectError, UUID_V7 } from '../support/expect-error.js';

class Account {
  name = 'main';
  @Exclude() secret = 'hidden';
}

@Controller()
class ValuesController {
  @Get('echo') echo(@Query('json') json: string) {
    return JSON.parse(json);
  }
  @Get('nothing') nothing() {}
  @Post('nothing') createNothing() {}
  @Delete('gone') @HttpCode(204) gone() {
    return { ignored: true };
  }
  @Get('bigint') bigint() {
    return { amount: 2n ** 63n - 1n, nested: [1n] };
  }
  @Get('observable') observable() {
    return of({ id: 1 });
  }
  @Get('passthrough') passthrough(@Res({ passthrough: true }) response, @Query('status') status: number) {
    response.status(status);
    return { id: 1 };
  }
  @Get('account') account() {
    return new Account();
  }
}

@Controller()
class UnwrappedController {
  @Get('file') file() {
    return new StreamableFile(Readable.from([Buffer.from('bytes')]), { type: 'text/plain' });
  }
  @Sse('events') events() {
    return of({ data: { id: 1 } });
  }
  @Get('own') own(@Res() response) {
    response.send({ own: true });
  }
  @Get('moved') @Redirect('/nothing') moved() {}
  @Get('view') @Render('name') view() {
    return { title: 'Hello' };
  }
  @Get('csv') @Header('Content-Type', 'text/csv') csv() {
    return 'a,b';
  }
  @Get('late-csv') lateCsv(@Res({ passthrough: true }) response) {
    response.header('Content-Type', 'text/csv');
    return 'a,b';
  }
  @Get('opted-out') @NoEnvelope() optedOut() {
    return { status: 'ok' };
  }
}

@Controller('health')
@NoEnvelope()
class HealthController {
  @Get() check() {
    return { status: 'ok' };
  }
}

describe.each(ADAPTERS)('the envelope on %s', (adapter) => {
  const api = useApp(adapter, {
    controllers: [ValuesController, UnwrappedController, HealthController],
    configure(app) {
      app.getHttpAdapter().render = (response, view, model) => response.send(`${view}: ${model.title}`);
      SwaggerModule.setup('docs', app, SwaggerModule.createDocument(app, new DocumentBuilder().build()));
    },
  });

  it.each([[{ id: 1 }], [[{ id: 1 }]], [[]], [{ data: 1 }], [{ errors: [] }], ['text'], [0], [false]])(
    'wraps %j',
    async (value) => {
      const response = await api.http.get('/echo').query({ json: JSON.stringify(value) });
      expect([response.status, response.body]).toEqual([200, { data: value }]);
    },
  );

  it('gives an empty object where nothing is returned', async () => {
    await api.http.get('/nothing').expect(200, { data: {} });
    await api.http.post('/nothing').expect(201, { data: {} });
    await api.http.get('/echo?json=null').expect(200, { data: {} });
  });

  it('sends no body with 204, 304 and HEAD', async () => {
    const responses = [
      await api.http.delete('/gone').expect(204),
      await api.http.get('/passthrough?status=304').expect(304),
      await api.http.head('/bigint').expect(200),
      await api.http.head('/nowhere').expect(404),
    ];
    expect(responses.map(({ text }) => text || '')).toEqual(['', '', '', '']);
    expect(responses[0].headers['content-type']).toBeUndefined();
  });

  it('keeps the status that the handler sets, and never sends data with a 4xx', async () => {
    await api.http.get('/passthrough?status=202').expect(202, { data: { id: 1 } });
    expectError(await api.http.get('/passthrough?status=404'), 'ERR404_NOT_FOUND', 'NOT_FOUND');
  });

  it('wraps the value of an Observable', () => api.http.get('/observable').expect(200, { data: { id: 1 } }));

  it('writes a bigint as a string', () =>
    api.http.get('/bigint').expect(200, { data: { amount: '9223372036854775807', nested: ['1'] } }));

  it('serves a route with a trailing slash', () => api.http.get('/echo/?json=1').expect(200, { data: 1 }));

  it.each([
    ['/file', 200, /^bytes$/],
    ['/events', 200, /data: {"id":1}/],
    ['/own', 200, /^{"own":true}$/],
    ['/moved', 302, /^(Found.*)?$/],
    ['/view', 200, /^name: Hello$/],
    ['/csv', 200, /^a,b$/],
    ['/late-csv', 200, /^a,b$/],
    ['/opted-out', 200, /^{"status":"ok"}$/],
    ['/health', 200, /^{"status":"ok"}$/],
    ['/docs', 200, /<!DOCTYPE html>/],
    ['/docs-json', 200, /^{"openapi"/],
  ])('leaves %s unwrapped, with the trace headers', async (path, status, body) => {
    const response = await fetch(api.url + path, { redirect: 'manual' });
    expect([response.status, await response.text()]).toEqual([status, expect.stringMatching(body)]);
    expect(response.headers.get('x-grd-trace-id')).toMatch(UUID_V7);
    expect(response.headers.get('x-grd-correlation-id')).toMatch(UUID_V7);
  });

  describe('with ClassSerializerInterceptor', () => {
    @Controller()
    @UseInterceptors(ClassSerializerInterceptor)
    class SerializingController extends ValuesController {}

    it.each([
      ['on the controller', { controllers: [SerializingController] }],
      ['as a provider', { providers: [{ provide: APP_INTERCEPTOR, useClass: ClassSerializerInterceptor }] }],
      [
        'in main.ts',
        { configure: (app) => app.useGlobalInterceptors(new ClassSerializerInterceptor(app.get(Reflector))) },
      ],
    ])('%s hides an excluded field', async (_where, setup) => {
      await withApp(adapter, { controllers: [ValuesController], ...setup }, ({ http }) =>
        http.get('/account').expect(200, { data: { name: 'main' } }),
      );
    });
  });
});
