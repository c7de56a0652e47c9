import { Body, Controller, Get, Module, NotFoundException, Post } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Test } from '@nestjs/testing';
import { IsString } from 'class-validator';
import { defineErrors, GuardiaModule, UseGuardia } from 'nestjs-guardia';
import supertest from 'supertest';
import { createAdapter } from '../support/adapters.js';
import { ADAPTERS, startApp, useApp, withApp } from '../support/app.js';
import { expectError, UUID_V7 } from '../support/expect-error.js';

const Errors = defineErrors({ CLOSED: { status: 422, message: 'It is closed.' } });

class NamedDto {
  @IsString() name: string;
}

@Controller('old')
class OldController {
  @Post() create(@Body() body: NamedDto) {
    return body;
  }
  @Get('missing') missing() {
    throw new NotFoundException();
  }
  @Get('closed') closed() {
    throw Errors.CLOSED();
  }
}

@Controller('new')
@UseGuardia()
class NewController extends OldController {}

const controllers = [OldController, NewController];
const NEST_404 = { message: 'Not Found', statusCode: 404 };

describe.each(ADAPTERS)('adopting the standard on %s', (adapter) => {
  describe('with optIn', () => {
    const api = useApp(adapter, { controllers, guardia: { optIn: true } });

    it('leaves other routes as they were, but for the trace headers', async () => {
      const response = await api.http
        .post('/old')
        .set('X-Grd-Debug', 'bad')
        .send({ name: 1 })
        .expect(201, { name: 1 });
      expect(response.headers['x-grd-trace-id']).toMatch(UUID_V7);
      expect(response.headers['cache-control']).toBeUndefined();
      await api.http.get('/old/missing').expect(404, NEST_404);
      expect((await api.http.get('/nowhere')).body.message).toBe('Cannot GET /nowhere');
    });

    it('applies to a controller that asks, also for handlers that it inherits', async () => {
      await api.http
        .post('/new')
        .send({ name: 'a' })
        .expect(201, { data: { name: 'a' } });
      expectError(
        await api.http.post('/new').send({ name: 1 }),
        'ERR400_INVALID_PARAMETER',
        'INVALID_PARAMETER_FORMAT',
      );
      expectError(await api.http.get('/new/missing'), 'ERR404_NOT_FOUND', 'NOT_FOUND');
    });
  });

  it('can use the errors without the envelope', () =>
    withApp(adapter, { controllers, guardia: { envelope: false } }, async ({ http }) => {
      await http.post('/old').send({ name: 'a' }).expect(201, { name: 'a' });
      await http
        .post('/new')
        .send({ name: 'a' })
        .expect(201, { data: { name: 'a' } });
      expectError(await http.get('/old/missing'), 'ERR404_NOT_FOUND', 'NOT_FOUND');
    }));

  it('can use the envelope without the filter', () =>
    withApp(adapter, { controllers, guardia: { exceptionFilter: false } }, async ({ http }) => {
      await http
        .post('/old')
        .send({ name: 'a' })
        .expect(201, { data: { name: 'a' } });
      await http.get('/old/missing').expect(404, NEST_404);
      expectError(await http.get('/old/closed'), 'ERR422_BUSINESS_ERROR', 'CLOSED');
    }));

  it('takes its options from a factory', () => {
    @Module({ providers: [{ provide: 'NAME', useValue: 'from-factory' }], exports: ['NAME'] })
    class SettingsModule {}
    const module = GuardiaModule.forRootAsync({
      imports: [SettingsModule],
      inject: ['NAME'],
      useFactory: async (instance: string) => ({ debug: { instance } }),
    });
    return withApp(adapter, { controllers, imports: [module], guardia: false }, async ({ http }) => {
      expect((await http.get('/old/missing').set('X-Grd-Debug', 'true')).body.debug.instance).toBe(
        'from-factory',
      );
    });
  });

  it('works in a testing module, which gets its adapter late', async () => {
    const module = await Test.createTestingModule({
      imports: [GuardiaModule.forRoot()],
      controllers,
    }).compile();
    const app = module.createNestApplication(createAdapter(adapter), {
      logger: false,
    });
    await app.listen(0, '127.0.0.1');
    const response = await supertest(app.getHttpServer()).post('/old').type('json').send('{');
    await app.close();
    expectError(response, 'ERR400_INVALID_PAYLOAD', 'MALFORMED_JSON');
  });

  it.each([
    ['a decorator without the module', { guardia: false }, /Add GuardiaModule\.forRoot\(\)/],
    ['the module twice', { imports: [GuardiaModule.forRoot()] }, /imported twice/],
    ['a limit of zero', { guardia: { limits: { bodyBytes: 0 } } }, /limits\.bodyBytes is 0/],
    ['an origin with no scheme', { guardia: { publicOrigin: 'api.example.com' } }, /publicOrigin.*https:/],
    ['an unknown debug mode', { guardia: { debug: { mode: 'on' } } }, /debug\.mode/],
    ['a malformed language tag', { guardia: { languages: { 'f r': {} } } }, /no language tag/],
  ])('refuses to start with %s', (_what, setup: any, message) =>
    expect(startApp(adapter, { controllers, ...setup })).rejects.toThrow(message),
  );
});

it('starts in a context with no HTTP server', async () => {
  @Module({ imports: [GuardiaModule.forRoot()], controllers })
  class WorkerModule {}
  const worker = await NestFactory.createApplicationContext(WorkerModule, {
    logger: false,
    abortOnError: false,
  });
  expect(worker.get(OldController)).toBeInstanceOf(OldController);
  await worker.close();
});
