import {
  BadRequestException,
  Controller,
  Get,
  HttpException,
  Query,
  UnprocessableEntityException,
  UseGuards,
} from '@nestjs/common';
import { defineErrors, UseGuardia, type GuardiaOptions } from 'nestjs-guardia';
import { EntityNotFoundError } from 'typeorm';
import { useNotesApp } from '../idempotency/support/notes-app.js';
import { expectReplay, underOneKey } from '../idempotency/support/requests.js';
import { ADAPTERS, useApp, withApp } from '../support/app.js';
import { describeDatabases } from '../support/databases.js';
import { expectError } from '../support/expect-error.js';

const Errors = defineErrors({
  FIELD_REFUSED: { status: 422, message: { en: '{field} is {problem}.', es: '{field} está {problem}.' } },
  FIELD_UNREADABLE: { status: 400, message: 'It cannot be read.' },
  RECORD_NOT_FOUND: { status: 404, message: 'There is no such record.' },
  BANK_UNAVAILABLE: { status: 503, message: 'The bank is unavailable.' },
});

function usualHook(error: unknown) {
  if (error instanceof EntityNotFoundError) return Errors.RECORD_NOT_FOUND({ retryAfterSeconds: 7 });
  if (!(error instanceof HttpException)) return undefined;
  const { errors = {} } = error.getResponse() as { errors?: Record<string, string> };
  return Object.entries(errors).map(([field, problem]) =>
    Errors.FIELD_REFUSED({ field, problem }, { field }),
  );
}

const taken = () => new UnprocessableEntityException({ errors: { email: 'taken', name: 'short' } });

let thrown: unknown;
const mapError = jest.fn();
beforeEach(() => mapError.mockReset().mockImplementation(usualHook));

function fail(): never {
  throw thrown;
}

@Controller()
class FailingController {
  @Get('handler')
  handler() {
    fail();
  }

  @Get('guard')
  @UseGuards({ canActivate: fail })
  guard() {}

  @Get('pipe')
  pipe(@Query('day', { transform: fail }) _day: string) {}

  @Get('adopted')
  @UseGuardia()
  adopted() {
    fail();
  }
}

describe.each(ADAPTERS)('mapError on %s', (adapter) => {
  const api = useApp(adapter, { controllers: [FailingController], guardia: { mapError } });
  const answerTo = (error: unknown, path = '/handler') => {
    thrown = error;
    api.logs.length = 0;
    return api.http.get(path);
  };

  it.each(['/handler', '/guard', '/pipe'])(
    "turns the app's own format into fields, from %s",
    async (path) => {
      const { status, body } = await answerTo(taken(), path).set('Accept-Language', 'es');
      const refused = { code: 'ERR422_BUSINESS_ERROR', reason: 'FIELD_REFUSED' };
      expect([status, body.errors]).toEqual([
        422,
        [
          { ...refused, field: 'email', message: 'email está taken.' },
          { ...refused, field: 'name', message: 'name está short.' },
        ],
      ]);
      expect(mapError.mock.calls).toEqual([[thrown]]);
    },
  );

  it("reports a pipe's mapped 400 once", async () => {
    mapError.mockImplementation(() => Errors.FIELD_UNREADABLE({ field: 'day' }));
    const { body } = await answerTo(new BadRequestException('Bad day.'), '/pipe?day=x');
    expect(body.errors).toMatchObject([{ reason: 'FIELD_UNREADABLE' }]);
    expect(mapError).toHaveBeenCalledTimes(1);
  });

  it.each([undefined, null, []])('handles the error as usual when the hook returns %j', async (result) => {
    mapError.mockReturnValue(result);
    const { status, body } = await answerTo(new HttpException('Gone for good.', 410));
    expect([status, body.errors[0].message]).toEqual([410, 'Gone for good.']);
  });

  it('gets what is no Error, and logs that as the cause of a mapped 5xx', async () => {
    mapError.mockImplementation(() => Errors.BANK_UNAVAILABLE());
    expectError(await answerTo('socket hang up'), 'ERR503_SERVICE_UNAVAILABLE', 'BANK_UNAVAILABLE');
    expect(mapError.mock.calls).toEqual([['socket hang up']]);
    expect(api.logs.join()).toContain('socket hang up');
  });

  it('leaves a declared error as it is', async () => {
    expectError(await answerTo(Errors.RECORD_NOT_FOUND()), 'ERR404_NOT_FOUND', 'RECORD_NOT_FOUND');
    expect(mapError).not.toHaveBeenCalled();
  });

  it.each([
    ['throws', () => JSON.parse('{'), 'SyntaxError'],
    ['returns a plain Error', () => new Error('Plain.'), 'must return'],
    ['forgets to call the factory', () => [Errors.RECORD_NOT_FOUND], 'must return'],
    ['is async', () => Promise.reject(new Error('Later.')), 'cannot be async'],
  ])('gives a 500 and logs both errors when the hook %s', async (_name, hook, logged) => {
    mapError.mockImplementation(hook);
    const { status, text } = await answerTo(new HttpException('The first error.', 409));
    expect([status, text]).toEqual([500, expect.not.stringContaining('mapError')]);
    expect(api.logs).toEqual([expect.stringMatching(`^error: [^]*The first error[^]*${logged}`)]);
  });
});

describe('mapError beside the other options', () => {
  const withOptions = (options: GuardiaOptions, work: Parameters<typeof withApp>[2]) =>
    withApp('express', { controllers: [FailingController], guardia: { ...options, mapError } }, work);

  it('changes only the adopted routes under optIn', () =>
    withOptions({ optIn: true }, async ({ http }) => {
      thrown = taken();
      expect((await http.get('/handler')).body).toEqual({ errors: { email: 'taken', name: 'short' } });
      expectError(await http.get('/adopted'), 'ERR422_BUSINESS_ERROR', 'FIELD_REFUSED');
    }));

  it('leaves to Nest only what it does not map under exceptionFilter: false', () =>
    withOptions({ exceptionFilter: false }, async ({ http }) => {
      thrown = taken();
      expectError(await http.get('/handler'), 'ERR422_BUSINESS_ERROR', 'FIELD_REFUSED');
      thrown = new BadRequestException('Own.');
      expect((await http.get('/handler')).body).toMatchObject({ statusCode: 400, message: 'Own.' });
      expect(mapError).toHaveBeenCalledTimes(2);
    }));
});

describeDatabases('mapError on an idempotent route', (_kind, create) => {
  const app = useNotesApp('express', create, { mapError });

  it.each([
    ['/required', 0],
    ['/leased', 1],
  ])("stores and replays TypeORM's EntityNotFoundError as a refusal on %s", async (path, kept) => {
    app.afterWrite = () => app.notes.findOneByOrFail({ text: 'absent' });
    const send = underOneKey(app, path);
    const [first, second] = [await send({ text: 'a' }), await send({ text: 'a' })];
    expectError(first, 'ERR404_NOT_FOUND', 'RECORD_NOT_FOUND');
    expectReplay(second, first);
    expect([first, second].map(({ headers }) => headers['retry-after'])).toEqual(['7', '7']);
    expect([app.runs, mapError.mock.calls.length, await app.count('a')]).toEqual([1, 1, kept]);
  });

  it('rolls back and frees the key when the hook throws', async () => {
    mapError.mockImplementationOnce(() => JSON.parse('{'));
    app.afterWrite = () => Promise.reject(taken());
    const send = underOneKey(app, '/required');
    expect([(await send({ text: 'a' })).status, (await send({ text: 'a' })).status]).toEqual([500, 422]);
    expect([app.runs, await app.count('a')]).toEqual([2, 0]);
  });
});
