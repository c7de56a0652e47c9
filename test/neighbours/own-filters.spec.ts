import {
  Catch,
  ConflictException,
  Controller,
  Get,
  HttpException,
  Post,
  UseFilters,
  type ArgumentsHost,
} from '@nestjs/common';
import { APP_FILTER, BaseExceptionFilter } from '@nestjs/core';
import { defineErrors, Idempotent } from 'nestjs-guardia';
import { ADAPTERS, withApp, type AppSetup } from '../support/app.js';
import { expectError, UUID_V7 } from '../support/expect-error.js';
import { underOneKey, work } from './support/payments.js';

const Errors = defineErrors({ NO_FUNDS: { status: 402, message: { en: 'Too low.', es: 'Muy bajo.' } } });

class LegacyError extends Error {}

function answer(host: ArgumentsHost, status: number, body: object) {
  host.switchToHttp().getResponse().status(status).send(body);
}

@Catch(LegacyError)
class LegacyFilter {
  catch(_error: LegacyError, host: ArgumentsHost) {
    answer(host, 418, { legacy: true });
  }
}

@Catch(HttpException)
class HttpFilter {
  catch(error: HttpException, host: ArgumentsHost) {
    answer(host, error.getStatus(), { own: error.message });
  }
}

@Catch(LegacyError)
class MappingFilter extends BaseExceptionFilter {
  override catch(_error: LegacyError, host: ArgumentsHost) {
    super.catch(Errors.NO_FUNDS(), host);
  }
}

const reported: unknown[] = [];

/** How error trackers hook in: they report the error, and leave the answer to Nest. */
@Catch()
class ReportingFilter extends BaseExceptionFilter {
  override catch(error: unknown, host: ArgumentsHost) {
    reported.push(error);
    super.catch(error, host);
  }
}

@Controller()
class LegacyController {
  @Get('legacy')
  legacy() {
    throw new LegacyError();
  }
}

@Controller()
class FailingController extends LegacyController {
  @Get('local')
  @UseFilters(LegacyFilter)
  local() {
    throw new LegacyError();
  }

  @Get('declared')
  declared() {
    throw Errors.NO_FUNDS();
  }

  @Post('conflict')
  @Idempotent()
  conflict() {
    work.payments++;
    throw new ConflictException('Taken.');
  }
}

const filteredBy = (filter: any): AppSetup => ({
  controllers: [FailingController],
  providers: [{ provide: APP_FILTER, useClass: filter }],
});

describe.each(ADAPTERS)("the app's own exception filters on %s", (adapter) => {
  it.each<[string, string, AppSetup]>([
    ['APP_FILTER', '/legacy', filteredBy(LegacyFilter)],
    ['useGlobalFilters()', '/legacy', { configure: (nest) => nest.useGlobalFilters(new LegacyFilter()) }],
    ['@UseFilters()', '/local', {}],
  ])('answer what they catch through %s, and leave the rest', (_how, path, setup) =>
    withApp(adapter, { controllers: [FailingController], ...setup }, async ({ http }) => {
      const own = await http.get(path).expect(418, { legacy: true });
      expect(own.headers['x-grd-trace-id']).toMatch(UUID_V7);
      expectError(await http.get('/declared'), 'ERR402_INSUFFICIENT_FUNDS', 'NO_FUNDS');
    }),
  );

  it("get the library's errors as HttpExceptions, and a refusal is stored all the same", () =>
    withApp(adapter, filteredBy(HttpFilter), async (app) => {
      await app.http.get('/declared').expect(402, { own: 'Too low.' });
      const send = underOneKey(app, '/conflict');
      const [first, retry] = [await send(), await send()];
      expect([first.status, first.body]).toEqual([409, { own: 'Taken.' }]);
      expect([retry.status, retry.body.errors[0].message]).toEqual([409, 'Taken.']);
      expect(work.payments).toBe(1);
    }));

  it('keep the standard form when they only report and hand on to BaseExceptionFilter', () =>
    withApp(adapter, filteredBy(ReportingFilter), async (app) => {
      reported.length = 0;
      expectError(await app.http.get('/legacy'), 'ERR500_INTERNAL_ERROR', 'INTERNAL_ERROR');
      const declared = await app.http.get('/declared').set('Accept-Language', 'es');
      expect(expectError(declared, 'ERR402_INSUFFICIENT_FUNDS', 'NO_FUNDS').message).toBe('Muy bajo.');
      expectError(await app.http.get('/nowhere'), 'ERR404_NOT_FOUND', 'ROUTE_NOT_FOUND');
      expect(reported).toHaveLength(3);
    }));

  it('map an error to a declared one through BaseExceptionFilter', () =>
    withApp(adapter, filteredBy(MappingFilter), async ({ http }) => {
      expectError(await http.get('/legacy'), 'ERR402_INSUFFICIENT_FUNDS', 'NO_FUNDS');
    }));

  it.each([{ optIn: true }, { exceptionFilter: false }, false as const])(
    "still get Nest's form from BaseExceptionFilter with the options %j",
    (guardia) =>
      withApp(
        adapter,
        { ...filteredBy(ReportingFilter), controllers: [LegacyController], guardia },
        ({ http }) => http.get('/legacy').expect(500, { statusCode: 500, message: 'Internal server error' }),
      ),
  );
});
