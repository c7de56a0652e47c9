import { Readable } from 'node:stream';
import {
  Catch,
  ClassSerializerInterceptor,
  Controller,
  Header,
  HttpException,
  NotFoundException,
  Post,
  Redirect,
  Res,
  StreamableFile,
  UnprocessableEntityException,
  UseFilters,
  type ArgumentsHost,
} from '@nestjs/common';
import { APP_FILTER, APP_INTERCEPTOR } from '@nestjs/core';
import { Exclude } from 'class-transformer';
import { Idempotent, NoEnvelope } from 'nestjs-guardia';
import { delay, of, tap } from 'rxjs';
import { ADAPTERS, useApp, withApp } from '../support/app.js';
import { expectReplay, expectUnrepeatable, underOneKey } from './support/requests.js';

let runs: number;

class Account {
  run = ++runs;
  balance = 2n ** 60n;

  @Exclude()
  pin = '1234';
}

@Catch(UnprocessableEntityException)
class OwnFilter {
  catch(_: unknown, host: ArgumentsHost) {
    host.switchToHttp().getResponse().status(422).send({ own: runs });
  }
}

@Controller()
@Idempotent()
class ResponsesController {
  @Post('serialized')
  serialized() {
    return new Account();
  }

  @Post('observable')
  observable() {
    return of('first', { run: ++runs }).pipe(delay(5));
  }

  @Post('nothing')
  nothing() {
    runs++;
  }

  @Post('status')
  status(@Res({ passthrough: true }) response: any) {
    response.status(202);
    return { run: ++runs };
  }

  @Post('bare-object')
  @NoEnvelope()
  bareObject(@Res({ passthrough: true }) response: any) {
    response.status(202);
    return { run: ++runs, at: new Date() };
  }

  @Post('bare-nothing')
  @NoEnvelope()
  bareNothing() {
    runs++;
  }

  @Post('csv')
  csv(@Res({ passthrough: true }) response: any) {
    response.header('Content-Type', 'text/csv');
    return `run\n${++runs}\u0000é`;
  }

  @Post('bytes')
  @Header('Content-Type', 'text/plain')
  bytes() {
    return Buffer.from([0, 255, ++runs]);
  }

  @Post('redirect')
  @Redirect()
  redirect() {
    return { url: `/runs/${++runs}`, statusCode: 303 };
  }

  @Post('stream')
  stream() {
    return new StreamableFile(Readable.from([`run ${++runs}`]));
  }

  @Post('refused')
  refused() {
    throw new UnprocessableEntityException(`Run ${++runs}.`);
  }

  @Post('refused-to-own-filter')
  @UseFilters(OwnFilter)
  refusedToOwnFilter() {
    this.refused();
  }

  @Post('refused-past-own-filter')
  @UseFilters(OwnFilter)
  refusedPastOwnFilter() {
    throw new NotFoundException(`Run ${++runs}.`);
  }

  @Post('throttled')
  @Idempotent({ storedStatuses: [429] })
  throttled() {
    throw new HttpException(`Run ${++runs}.`, 429);
  }
}

describe.each(ADAPTERS)('a replay on %s', (adapter) => {
  const seen: string[] = [];
  const watcher = {
    intercept: (_: unknown, next: any) =>
      next.handle().pipe(
        tap({
          next: () => seen.push('value'),
          error: () => seen.push('error'),
          finalize: () => seen.push('end'),
        }),
      ),
  };
  const controllers = [ResponsesController];
  const app = useApp(adapter, {
    controllers,
    providers: [
      { provide: APP_INTERCEPTOR, useClass: ClassSerializerInterceptor },
      { provide: APP_INTERCEPTOR, useValue: watcher },
    ],
  });
  const twice = async (path: string, on = app) => {
    const send = underOneKey(on, path);
    return [await send(), await send()] as const;
  };
  beforeEach(() => void ([runs, seen.length] = [0, 0]));

  it("has no excluded field, and gives the app's interceptors neither a value nor an error", async () => {
    const [first, again] = await twice('/serialized');
    expectReplay(again, first);
    expect(again.body).toEqual({ data: { run: 1, balance: '1152921504606846976' } });
    expect(seen).toEqual(['value', 'end', 'end']);
  });

  it.each([
    ['/observable', 201],
    ['/nothing', 201],
    ['/status', 202],
    ['/bare-object', 202],
    ['/bare-nothing', 201],
    ['/csv', 201],
    ['/redirect', 303],
    ['/refused-past-own-filter', 404],
    ['/throttled', 429],
  ])('of %s is the first response', async (path, status) => {
    const [first, again] = await twice(path);
    expectReplay(again, first);
    expect([again.status, runs]).toEqual([status, 1]);
    for (const name of ['location', 'retry-after']) expect(again.headers[name]).toBe(first.headers[name]);
  });

  it('of bytes is the same bytes', () =>
    withApp(adapter, { controllers }, async (plain) => {
      const [first, again] = await twice('/bytes', plain);
      expectReplay(again, first);
    }));

  it('of a stream is a clear error, and the handler does not run again', async () => {
    const [first, again] = await twice('/stream');
    expect([first.status, String(first.body)]).toEqual([201, 'run 1']);
    expectUnrepeatable(again);
    expect(runs).toBe(1);
  });

  it("of a refusal that the app's own filter answered is in the standard's form", async () => {
    const bodies = async (path: string, on = app) => (await twice(path, on)).map(({ body }) => body);
    const standard = (run: number) => ({
      errors: [expect.objectContaining({ code: 'ERR422_BUSINESS_ERROR', message: `Run ${run}.` })],
    });
    expect(await bodies('/refused-to-own-filter')).toEqual([{ own: 1 }, standard(1)]);
    await withApp(
      adapter,
      { controllers, providers: [{ provide: APP_FILTER, useClass: OwnFilter }] },
      async (on) => expect(await bodies('/refused', on)).toEqual([{ own: 2 }, standard(2)]),
    );
    await withApp(adapter, { controllers, guardia: { exceptionFilter: false } }, async (on) =>
      expect(await bodies('/refused', on)).toMatchObject([{ message: 'Run 3.' }, standard(3)]),
    );
  });
});
