import { Readable } from 'node:stream';
import {
  BadRequestException,
  Controller,
  Get,
  Header,
  HttpException,
  InternalServerErrorException,
  Module,
  NotFoundException,
  Param,
  Query,
  Res,
  Sse,
  StreamableFile,
  UnauthorizedException,
  UseGuards,
} from '@nestjs/common';
import { defineErrors } from 'nestjs-guardia';
import { interval, map } from 'rxjs';
import { ADAPTERS, useApp } from '../support/app.js';
import { expectError } from '../support/expect-error.js';
import { rawRequest } from '../support/raw-request.js';

const Errors = defineErrors({
  LEDGER_NOT_FOUND: {
    status: 404,
    message: { en: 'No ledger has the id {id}.', es: 'Ningún libro tiene el id {id}.' },
  },
  SLOW_DOWN: { status: 429, message: 'Slow down.' },
});

const SECRET = 'SELECT password FROM users';

async function* failAfter(chunks: number) {
  for (let sent = 0; sent < chunks; sent++) {
    yield Buffer.from('part');
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
  throw new Error(SECRET);
}

@Controller()
class FailingController {
  @Get('status/:status') status(@Param('status') status: number) {
    throw new HttpException('', status);
  }
  @Get('own/:id') own(@Param('id') id: string) {
    throw Errors.LEDGER_NOT_FOUND({ id }, { field: 'id' });
  }
  @Get('throw') throwUnknown(@Query('what') what: string) {
    throw {
      error: new Error(SECRET, { cause: new Error('the root\nlog: forged') }),
      text: SECRET,
      nothing: undefined,
      nest: new InternalServerErrorException(SECRET),
      upstream: Object.assign(new Error(SECRET), { status: 404, statusCode: 404 }),
      message: new NotFoundException('No such account.'),
      many: new BadRequestException(Array.from({ length: 150 }, (_, index) => `lines.${index} must be set`)),
      slow: Errors.SLOW_DOWN({ retryAfterSeconds: 2.1 }),
    }[what];
  }
  @Get('guarded') @UseGuards({ canActivate: () => false }) guarded() {}
  @Get('behind-middleware') behindMiddleware() {}
  @Get('cached') @Header('Cache-Control', 'public, max-age=60') @Header('ETag', '"1"') cached() {
    throw new NotFoundException();
  }
  @Get('late') late(@Res() response) {
    (response.raw ?? response).write('part');
    return new Promise((_, reject) => setTimeout(() => reject(new Error(SECRET)), 20));
  }
  @Get('file') file(@Query('chunks') chunks: number) {
    return new StreamableFile(Readable.from(failAfter(chunks), { objectMode: false }));
  }
  @Sse('events') events() {
    return interval(20).pipe(
      map((count) => {
        if (count > 0) throw new Error(SECRET);
        return { data: 'first' };
      }),
    );
  }
}

@Module({ controllers: [FailingController] })
class FailingModule {
  configure(consumer) {
    consumer
      .apply((_request, _response, next) => next(new UnauthorizedException()))
      .forRoutes('behind-middleware');
  }
}

describe.each(ADAPTERS)('errors on %s', (adapter) => {
  const api = useApp(adapter, {
    imports: [FailingModule],
    guardia: { languages: { fr: { LEDGER_NOT_FOUND: "Aucun registre n'a l'id {id}." } } },
  });
  const logOf = (response) => api.logs.filter((line) => line.includes(response.headers['x-grd-trace-id']));

  it.each([
    'ERR401_UNAUTHORIZED',
    'ERR402_INSUFFICIENT_FUNDS',
    'ERR403_FORBIDDEN',
    'ERR404_NOT_FOUND',
    'ERR405_INVALID_OPERATION',
    'ERR408_REQUEST_TIMEOUT',
    'ERR409_SERVER_STATE_CONFLICT',
    'ERR410_GONE',
    'ERR412_PRECONDITION_FAILED',
    'ERR422_BUSINESS_ERROR',
    'ERR429_RATE_LIMITED',
    'ERR451_UNAVAILABLE_FOR_LEGAL_REASONS',
    'ERR500_INTERNAL_ERROR',
    'ERR501_FEATURE_NOT_IMPLEMENTED',
    'ERR502_BAD_GATEWAY',
    'ERR503_SERVICE_UNAVAILABLE',
    'ERR504_GATEWAY_TIMEOUT',
  ])('gives %s for its status, and logs it with the trace id', async (code) => {
    const response = await api.http.get(`/status/${code.slice(3, 6)}`);
    expect(expectError(response, code, code.slice(7)).message).toMatch(/\w+ \w+/);
    expect(logOf(response)).toHaveLength(1);
  });

  it("sends an app's own error with its field", async () => {
    const { body } = await api.http.get('/own/7').expect(404);
    expect(body).toEqual({
      errors: [
        {
          code: 'ERR404_NOT_FOUND',
          reason: 'LEDGER_NOT_FOUND',
          message: 'No ledger has the id 7.',
          field: 'id',
        },
      ],
    });
  });

  it.each(['error', 'text', 'nothing', 'nest', 'upstream'])('tells nothing of a thrown %s', async (what) => {
    const response = await api.http.get('/throw').query({ what });
    expectError(response, 'ERR500_INTERNAL_ERROR', 'INTERNAL_ERROR');
    expect(response.text).not.toMatch(/SELECT|\.ts:/);
    expect(logOf(response)).toEqual([expect.stringContaining(what === 'nothing' ? 'undefined' : SECRET)]);
  });

  it('logs the chain of causes, with no line that a message could forge', async () => {
    const [line] = logOf(await api.http.get('/throw?what=error'));
    expect(line).toMatch(/^error: .*\n +at .*Caused by Error: the root\\u000alog: forged/s);
  });

  it("keeps the app's message of a 4xx", async () => {
    const response = await api.http.get('/throw?what=message');
    expect(expectError(response, 'ERR404_NOT_FOUND', 'NOT_FOUND').message).toBe('No such account.');
  });

  it('reports at most 100 faults', async () => {
    const { body } = await api.http.get('/throw?what=many').expect(400);
    expect(body.errors).toHaveLength(100);
    expect(body.errors[99]).toMatchObject({ reason: 'INVALID_PARAMETER_FORMAT', field: 'lines.99' });
  });

  it.each([
    ['an unknown route', '/nowhere', 'ERR404_NOT_FOUND', 'ROUTE_NOT_FOUND'],
    ['a guard', '/guarded', 'ERR403_FORBIDDEN', 'FORBIDDEN'],
    ['middleware', '/behind-middleware', 'ERR401_UNAUTHORIZED', 'UNAUTHORIZED'],
    ['a malformed URL', '/%zz', 'ERR400_INVALID_PARAMETER', 'MALFORMED_URL'],
    ['a malformed parameter', '/own/%ff', 'ERR400_INVALID_PARAMETER', 'MALFORMED_URL'],
    [
      'a URL that Node refuses',
      `/own/1?${'x'.repeat(20_000)}`,
      'ERR431_REQUEST_HEADER_FIELDS_TOO_LARGE',
      'REQUEST_HEADER_FIELDS_TOO_LARGE',
    ],
  ])('answers for %s', async (_what, path, code, reason) => {
    const response = await rawRequest(api.url, path);
    expectError(response, code, reason);
    expect(logOf(response)).toHaveLength(1);
  });

  it('drops the headers of the success that did not happen', async () => {
    const response = await api.http.get('/cached');
    expectError(response, 'ERR404_NOT_FOUND', 'NOT_FOUND');
    expect(response.headers.etag).toBeUndefined();
  });

  it('gives every 429 a positive whole Retry-After', async () => {
    await api.http.get('/status/429').expect('Retry-After', '1');
    await api.http.get('/throw?what=slow').expect('Retry-After', '3');
  });

  it.each(['/late', '/file?chunks=2', '/events'])(
    'breaks the connection when %s fails half-way',
    async (path) => {
      const response = await fetch(api.url + path);
      expect(response.status).toBe(200);
      await expect(response.text()).rejects.toThrow('terminated');
      const lines = api.logs.filter((line) => line.includes(response.headers.get('x-grd-trace-id')!));
      expect(lines).toEqual([expect.stringMatching(/^error: .*after its headers were sent.*SELECT/s)]);
    },
  );

  it('sends an error for a file that fails before its first byte', async () => {
    expectError(await api.http.get('/file?chunks=0'), 'ERR500_INTERNAL_ERROR', 'INTERNAL_ERROR');
  });

  describe('languages', () => {
    it.each([
      [undefined, 'en', /^No route/],
      ['es', 'es', /^Ninguna ruta/],
      ['es-AR', 'es', /^Ninguna ruta/],
      ['pt', 'pt-BR', /^Nenhuma rota/],
      ['PT_br', 'pt-BR', /^Nenhuma rota/],
      ['pt-PT, en;q=0.5', 'pt-BR', /^Nenhuma rota/],
      ['en;q=0.2, es;q=0.9, de', 'es', /^Ninguna ruta/],
      ['en;q=0, *', 'es', /^Ninguna ruta/],
      ['de', 'en', /^No route/],
      [';;;,q=', 'en', /^No route/],
    ])('answers Accept-Language %s in %s', async (accepted, language, message) => {
      const response = await api.http.get('/nowhere').set(accepted ? { 'Accept-Language': accepted } : {});
      expect(response.headers['content-language']).toBe(language);
      expect(response.body.errors[0].message).toMatch(message);
    });

    it.each([
      ['es', 'es', 'Ningún libro tiene el id 7.'],
      ['fr-CA', 'fr', "Aucun registre n'a l'id 7."],
      ['pt', 'en', 'No ledger has the id 7.'],
    ])("gives an app's error for %s in %s", async (accepted, language, message) => {
      const response = await api.http.get('/own/7').set('Accept-Language', accepted);
      expect([response.headers['content-language'], response.body.errors[0].message]).toEqual([
        language,
        message,
      ]);
    });

    it("translates Nest's stock messages", async () => {
      const { body } = await api.http.get('/guarded').set('Accept-Language', 'es');
      expect(body.errors[0].message).toBe('Estas credenciales no permiten esta operación.');
    });
  });
});
