import {
  Body,
  ClassSerializerInterceptor,
  Controller,
  Get,
  NotFoundException,
  Post,
  UseFilters,
  UseInterceptors,
  UsePipes,
} from '@nestjs/common';
import { APP_FILTER, APP_INTERCEPTOR } from '@nestjs/core';
import { Exclude } from 'class-transformer';
import { IsString } from 'class-validator';
import {
  GuardiaExceptionFilter,
  GuardiaInterceptor,
  GuardiaValidationPipe,
  UseGuardia,
} from 'nestjs-guardia';
import { ADAPTERS, startApp, useApp, withApp, type TestApp } from '../support/app.js';
import { expectError } from '../support/expect-error.js';

class NamedDto {
  @IsString() name: string;
}

class User {
  name = 'a';
  @Exclude() password = 'secret';
}

class Routes {
  @Post() create(@Body() body: NamedDto) {
    return body;
  }
  @Get('user') user() {
    return new User();
  }
  @Get('missing') missing() {
    throw new NotFoundException();
  }
}

function controller(path: string, ...decorators: ClassDecorator[]) {
  @Controller(path)
  class PartsController extends Routes {}
  return Reflect.decorate(decorators, PartsController) as any;
}

const NONE = { envelope: false, headers: false, validation: false, codedErrors: false };
const ALL = { envelope: true, headers: true, validation: true, codedErrors: true };

/** Which jobs are done under a path. OpenAPI must say the same. */
async function jobsAt({ http, openApi }: TestApp, path: string) {
  const created = await http.post(path).send({ name: 'a' }).expect(201);
  const missing = await http.get(`${path}/missing`).expect(404);
  const badHeader = await http.get(`${path}/missing`).set('X-Grd-Debug', 'maybe');
  const jobs = {
    envelope: 'data' in created.body,
    headers: created.headers['cache-control'] === 'no-store',
    validation: (await http.post(path).send({ name: 1 })).status === 400,
    codedErrors: 'errors' in missing.body,
  };
  expect(created.body.data ?? created.body).toEqual({ name: 'a' });
  expect(badHeader.status).toBe(jobs.headers ? 400 : 404);
  const { responses, parameters } = openApi().paths[path].post;
  expect(JSON.stringify(responses[201]).includes('"data"')).toBe(jobs.envelope);
  expect(parameters.some(({ name }) => name === 'X-Grd-Debug')).toBe(jobs.headers);
  expect(500 in responses).toBe(jobs.codedErrors);
  return jobs;
}

const interceptor = UseInterceptors(GuardiaInterceptor);
const pipe = UsePipes(GuardiaValidationPipe);
const filter = UseFilters(GuardiaExceptionFilter);
class OwnInterceptor extends GuardiaInterceptor {}

const SETUPS: [string, ClassDecorator[], object][] = [
  ['nothing', [], NONE],
  ['interceptor', [interceptor], { ...NONE, envelope: true, headers: true }],
  ['subclass', [UseInterceptors(OwnInterceptor)], { ...NONE, envelope: true, headers: true }],
  ['pipe', [pipe], { ...NONE, validation: true }],
  ['filter', [filter], { ...NONE, codedErrors: true }],
  ['all', [interceptor, pipe, filter], ALL],
  [
    'instances',
    [
      UseInterceptors(new GuardiaInterceptor()),
      UsePipes(new GuardiaValidationPipe()),
      UseFilters(new GuardiaExceptionFilter()),
    ],
    ALL,
  ],
  ['twice', [interceptor, pipe, filter, interceptor, pipe, filter, UseGuardia()], ALL],
];

describe.each(ADAPTERS)('the parts on %s', (adapter) => {
  const controllers = SETUPS.map(([path, decorators]) => controller(path, ...decorators));

  describe('with optIn', () => {
    const api = useApp(adapter, {
      controllers,
      providers: [{ provide: APP_INTERCEPTOR, useClass: ClassSerializerInterceptor }],
      guardia: { optIn: true },
    });

    it.each(SETUPS)('each bring only their own job: %s', async (path, _decorators, jobs) => {
      expect(await jobsAt(api, `/${path}`)).toEqual(jobs);
    });

    it("let a global serializer see the handler's own value", async () => {
      await api.http.get('/interceptor/user').expect(200, { data: { name: 'a' } });
    });

    it('log an error once', async () => {
      const { headers } = await api.http.get('/twice/missing');
      expect(api.logs.filter((line) => line.includes(headers['x-grd-trace-id']))).toHaveLength(1);
    });
  });

  it('bring back what the options turn off', () =>
    withApp(
      adapter,
      { controllers, guardia: { envelope: false, exceptionFilter: false, validation: false } },
      async (api) => {
        expect(await jobsAt(api, '/nothing')).toEqual({ ...NONE, headers: true });
        expect(await jobsAt(api, '/all')).toEqual(ALL);
      },
    ));

  it('work as global enhancers of the app', () =>
    withApp(
      adapter,
      {
        controllers,
        providers: [{ provide: APP_FILTER, useClass: GuardiaExceptionFilter }],
        guardia: { optIn: true },
        configure: (app) => app.setGlobalPrefix('api').useGlobalInterceptors(new GuardiaInterceptor()),
      },
      async (api) => {
        expect(await jobsAt(api, '/api/nothing')).toEqual({ ...ALL, validation: false });
        expectError(await api.http.get('/nowhere'), 'ERR404_NOT_FOUND', 'ROUTE_NOT_FOUND');
      },
    ));
});

it.each([
  ['interceptor', interceptor],
  ['filter', filter],
])('fails at startup with the %s but without the module', (path, decorator) =>
  expect(startApp('express', { controllers: [controller(path, decorator)], guardia: false })).rejects.toThrow(
    /Add GuardiaModule\.forRoot\(\)/,
  ),
);

it('refuses a request when the interceptor is hidden inside another one', () => {
  const hiding = UseInterceptors({
    intercept: (context, next) => new GuardiaInterceptor().intercept(context, next),
  });
  return withApp(
    'express',
    { controllers: [controller('a', hiding, filter)], guardia: { optIn: true } },
    async (api) => {
      await api.http.get('/a/user').expect(500);
      expect(api.logs.join()).toMatch(/PartsController\.user: GuardiaInterceptor/);
    },
  );
});
