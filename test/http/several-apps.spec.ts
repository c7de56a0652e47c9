import { randomUUID } from 'node:crypto';
import { Body, ConsoleLogger, Controller, Get, Module, NotFoundException, Post } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Test } from '@nestjs/testing';
import { GuardiaModule, Idempotent, type GuardiaOptions } from 'nestjs-guardia';
import supertest from 'supertest';
import { createAdapter } from '../support/adapters.js';
import { ADAPTERS, useApp, withApp } from '../support/app.js';
import { expectError } from '../support/expect-error.js';

let runs = 0;
beforeEach(() => void (runs = 0));

@Controller()
class PaymentsController {
  @Post('pay') @Idempotent() pay(@Body() _body: object) {
    return { run: ++runs };
  }
  @Get('plain') plain() {
    return { a: 1 };
  }
  @Get('missing') missing() {
    throw new NotFoundException();
  }
  @Get('log') log() {
    const write = jest.spyOn(process.stdout, 'write').mockImplementation(() => true);
    new ConsoleLogger({ logLevels: ['log'] }).log('hello');
    const line = String(write.mock.calls[0]);
    write.mockRestore();
    return { line };
  }
}

const controllers = [PaymentsController];

async function expectOneRun(http: ReturnType<typeof supertest>, path = '/pay') {
  const key = randomUUID();
  const pay = (amount: number) => http.post(path).set('Idempotency-Key', key).send({ amount });
  const before = runs;
  await pay(1).expect(201, { data: { run: before + 1 } });
  await pay(1).expect(201, { data: { run: before + 1 } });
  await pay(2).expect(409);
  expect(runs).toBe(before + 1);
}

describe.each(ADAPTERS)('several apps in one process, on %s', (adapter) => {
  it('protects each app that is made from one testing module', async () => {
    const module = await Test.createTestingModule({
      imports: [GuardiaModule.forRoot()],
      controllers,
    }).compile();
    for (const each of [...ADAPTERS, adapter]) {
      const app = module.createNestApplication(createAdapter(each), { logger: false });
      await app.listen(0, '127.0.0.1');
      await expectOneRun(supertest(await app.getUrl())).finally(() => app.close());
    }
  });

  describe('at once', () => {
    const first = useApp(adapter, { controllers, guardia: { languages: { fr: {} } } });
    const second = useApp(adapter, { controllers, guardia: { optIn: true, logIds: false } });

    it('keep their own options', async () => {
      await first.http.get('/plain').expect(200, { data: { a: 1 } });
      await second.http.get('/plain').expect(200, { a: 1 });
      expectError(await first.http.get('/missing'), 'ERR404_NOT_FOUND', 'NOT_FOUND');
      expect((await second.http.get('/missing')).body.statusCode).toBe(404);
      await expectOneRun(first.http);
      await expectOneRun(second.http);
    });

    it('keep their own logIds', async () => {
      expect((await first.http.get('/log')).body.data.line).toMatch(/trace=.*hello/);
      const { line } = (await second.http.get('/log')).body;
      expect(line).toContain('hello');
      expect(line).not.toContain('trace=');
    });

    it('keep their own OpenAPI', () => {
      for (const api of [first, second, first]) {
        const { paths } = api.openApi();
        expect(500 in paths['/plain'].get.responses).toBe(api === first);
        expect(JSON.stringify(paths['/pay']).includes(', fr')).toBe(api === first);
      }
    });
  });

  it('leaves a later app without the module as Nest made it', async () => {
    @Controller()
    class PlainController {
      @Get() read() {
        throw new NotFoundException();
      }
    }
    const documented = (guardia: any) =>
      withApp(adapter, { controllers: [PlainController], guardia }, async (api) => ({
        body: (await api.http.get('/')).body,
        operation: api.openApi().paths['/'].get,
      }));
    const before = await documented(false);
    expect(await documented({})).not.toEqual(before);
    expect(await documented(false)).toEqual(before);
  });
});

it.each(['express', 'node'] as const)(
  'keeps the options of two apps that share the %s adapter',
  async (name) => {
    const adapter = createAdapter(name);
    const create = async (prefix: string, options: GuardiaOptions) => {
      @Module({ imports: [GuardiaModule.forRoot(options)], controllers })
      class AppModule {}
      return (
        await NestFactory.create(AppModule, adapter, { logger: false, abortOnError: false })
      ).setGlobalPrefix(prefix);
    };
    const apps = [
      await create('a', { debug: { mode: 'restricted' } }),
      await create('b', { debug: { mode: 'open' } }),
    ];
    for (const app of apps) await app.init();
    const http = supertest(adapter.getHttpServer());
    await http.get('/a/plain').set('X-Grd-Debug', 'true').expect(403);
    await http.get('/b/plain').set('X-Grd-Debug', 'true').expect(200);
    await expectOneRun(http, '/a/pay');
    await expectOneRun(http, '/b/pay');
    for (const app of apps) await app.close();
  },
);
