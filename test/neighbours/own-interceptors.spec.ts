import {
  BadGatewayException,
  ConflictException,
  Controller,
  Get,
  Post,
  RequestTimeoutException,
  type NestInterceptor,
} from '@nestjs/common';
import { APP_INTERCEPTOR } from '@nestjs/core';
import { Idempotent } from 'nestjs-guardia';
import { catchError, firstValueFrom, map, of, race, Subject, tap, throwError, mergeMap } from 'rxjs';
import { expectInProgress } from '../idempotency/support/requests.js';
import { ADAPTERS, withApp } from '../support/app.js';
import { expectError } from '../support/expect-error.js';
import { expectReplay, ids, PaymentRoutes, underOneKey, withSecret, work } from './support/payments.js';

const timeIsUp = new Subject<void>();
let finish: (value: unknown) => void;

@Controller('payments')
class PaymentsController extends PaymentRoutes {
  @Get('one')
  one() {
    return { id: 1 };
  }

  @Get('broken')
  broken() {
    throw new Error('upstream');
  }

  @Post('failing')
  @Idempotent()
  failing() {
    throw new Error('duplicate key');
  }

  @Post('slow')
  @Idempotent()
  slow() {
    work.payments++;
    setImmediate(() => timeIsUp.next());
    return new Promise((resolve) => (finish = resolve));
  }
}

const intercepted = (intercept: NestInterceptor['intercept']) => ({
  controllers: [PaymentsController],
  providers: [{ provide: APP_INTERCEPTOR, useValue: { intercept } }],
  guardia: withSecret,
});

describe.each(ADAPTERS)("the app's own interceptors on %s", (adapter) => {
  it("change the handler's value inside the envelope, once for a key", () => {
    let stamps = 0;
    const setup = intercepted((_, next) =>
      next.handle().pipe(map((value) => ({ ...value, stamp: ++stamps }))),
    );
    return withApp(adapter, setup, async (app) => {
      const send = underOneKey(app, '/payments');
      const first = await send({ amount: 5 });
      expect(first.body).toEqual({ data: { id: 1, amount: 5, stamp: 1 } });
      expectReplay(await send({ amount: 5 }), first);
    });
  });

  it('may await the value, also when a replay gives none', () => {
    const setup = intercepted(async (_, next) => of(await firstValueFrom(next.handle())));
    return withApp(adapter, setup, async (app) => {
      const send = underOneKey(app, '/payments');
      const first = await send({ amount: 5 });
      expectReplay(await send({ amount: 5 }), first);
      expect(ids(await app.http.get('/payments'))).toEqual([1, 2]);
    });
  });

  it('set headers, answer by themselves and map errors', () => {
    const setup = intercepted((context, next) => {
      const [request, response] = context.getArgs();
      if (request.headers['x-stub']) return of({ stub: true });
      return next.handle().pipe(
        tap(() => response.header('X-Own', 'yes')),
        catchError(() => throwError(() => new BadGatewayException())),
      );
    });
    return withApp(adapter, setup, async ({ http }) => {
      await http.get('/payments').expect(200).expect('X-Own', 'yes');
      await http
        .get('/payments/one')
        .set('X-Stub', '1')
        .expect(200, { data: { stub: true } });
      expectError(await http.get('/payments/broken'), 'ERR502_BAD_GATEWAY', 'BAD_GATEWAY');
    });
  });

  it('map an error to a refusal that is stored', () => {
    let refusals = 0;
    const refuse = () => throwError(() => new ConflictException(`Refusal ${++refusals}.`));
    return withApp(
      adapter,
      intercepted((_, next) => next.handle().pipe(catchError(refuse))),
      async (app) => {
        const send = underOneKey(app, '/payments/failing');
        const first = await send();
        expectError(first, 'ERR409_SERVER_STATE_CONFLICT', 'SERVER_STATE_CONFLICT');
        expectReplay(await send(), first);
      },
    );
  });

  it('time a write out without letting its retry run beside it', () => {
    const timeout = timeIsUp.pipe(mergeMap(() => throwError(() => new RequestTimeoutException())));
    return withApp(
      adapter,
      intercepted((_, next) => race(next.handle(), timeout)),
      async (app) => {
        const send = underOneKey(app, '/payments/slow');
        expectError(await send(), 'ERR408_REQUEST_TIMEOUT', 'REQUEST_TIMEOUT');
        expectInProgress(await send());
        finish({});
        expect([(await send()).status, work.payments]).toEqual([409, 1]);
      },
    );
  });

  it('that wrap values in an envelope of their own fail a list with a line that names the cause', () => {
    const setup = intercepted((_, next) => next.handle().pipe(map((data) => ({ data }))));
    return withApp(adapter, setup, async ({ http, logs }) => {
      await http.get('/payments/one').expect(200, { data: { data: { id: 1 } } });
      await http.get('/payments').expect(500);
      expect(logs).toContainEqual(expect.stringMatching(/PaymentsController\.list.*interceptor/));
    });
  });
});
