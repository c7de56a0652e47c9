import { randomUUID } from 'node:crypto';
import {
  Catch,
  Controller,
  Get,
  Post,
  UseFilters,
  UseInterceptors,
  type NestInterceptor,
} from '@nestjs/common';
import { APP_INTERCEPTOR, HttpAdapterHost } from '@nestjs/core';
import { Idempotent } from 'nestjs-guardia';
import { map } from 'rxjs';
import { ADAPTERS, useApp, type AppSetup } from '../support/app.js';
import { expectError } from '../support/expect-error.js';

const marking = (name: string): NestInterceptor => ({
  intercept: (_context, next) =>
    next
      .handle()
      .pipe(map((value) => (value.seenBy ? { ...value, seenBy: [...value.seenBy, name] } : value))),
});

@Catch()
class FilterWithoutStatus {
  constructor(private readonly host: HttpAdapterHost) {}

  catch(_error, context) {
    const response = context.switchToHttp().getResponse();
    this.host.httpAdapter.status(response, 418);
    this.host.httpAdapter.reply(response, { own: true });
  }
}

@Controller('bare')
class BareController {
  @Get() read() {
    return { seenBy: [] };
  }
  @Post() @Idempotent() @UseInterceptors(marking('method')) write() {
    return { id: randomUUID(), seenBy: [] };
  }
  @Get('generator') async *generator() {
    yield 'one';
    yield 'two';
  }
  @Get('circular') circular() {
    const value = { self: {} };
    return Object.assign(value, { self: value });
  }
  @Get('filtered') @UseFilters(FilterWithoutStatus) filtered() {
    throw new Error('failed');
  }
}

@Controller('marked')
@UseInterceptors(marking('class'))
class MarkedController extends BareController {}

const SETUPS: [string, string[], AppSetup][] = [
  ['no global interceptor', [], {}],
  ['a provided one', ['global'], { providers: [{ provide: APP_INTERCEPTOR, useValue: marking('global') }] }],
  ['one added in main.ts', ['global'], { configure: (app) => app.useGlobalInterceptors(marking('global')) }],
];

describe.each(ADAPTERS)('on %s', (adapter) => {
  describe.each(SETUPS)('an app with %s', (_name, outer, setup) => {
    const api = useApp(adapter, {
      ...setup,
      controllers: [BareController, MarkedController],
      guardia: { debug: { mode: 'restricted' } },
    });

    it.each([
      ['/bare', outer],
      ['/marked', ['class', ...outer]],
    ])("wraps and stores what the app's interceptors make of %s", async (path, seenBy) => {
      await api.http.get(path).expect(200, { data: { seenBy } });
      const key = randomUUID();
      const first = await api.http.post(path).set('Idempotency-Key', key).expect(201);
      expect(first.body.data.seenBy).toEqual(['method', ...seenBy]);
      await api.http.post(path).set('Idempotency-Key', key).expect(201, first.body);
    });

    it('refuses debug to a caller without the scope', async () => {
      expectError(
        await api.http.get('/bare').set('X-Grd-Debug', 'true'),
        'ERR403_FORBIDDEN',
        'DEBUG_NOT_ALLOWED',
      );
    });

    it('leaves a generator for Nest to stream', async () => {
      const response = await fetch(`${api.url}/bare/generator`);
      expect(await response.text()).toMatch(/one.*two/s);
    });

    it('answers 500 for a value that JSON cannot write', async () => {
      expectError(await api.http.get('/bare/circular'), 'ERR500_INTERNAL_ERROR', 'INTERNAL_ERROR');
    });

    it("leaves the body of the app's exception filter alone", async () => {
      await api.http.get('/bare/filtered').expect(418, { own: true });
    });
  });
});
