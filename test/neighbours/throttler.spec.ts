import { Controller, Get } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import {
  SkipThrottle,
  ThrottlerGuard,
  ThrottlerModule,
  type ThrottlerModuleOptions,
} from '@nestjs/throttler';
import { ADAPTERS, withApp } from '../support/app.js';
import { expectError } from '../support/expect-error.js';
import { ids, PaymentRoutes, underOneKey, withSecret, work } from './support/payments.js';

const HOUR_MS = 3_600_000;

@Controller('payments')
class PaymentsController extends PaymentRoutes {
  @Get('free')
  @SkipThrottle()
  free() {
    return { free: true };
  }
}

const throttled = (options: ThrottlerModuleOptions) => ({
  imports: [ThrottlerModule.forRoot(options)],
  controllers: [PaymentsController],
  providers: [{ provide: APP_GUARD, useClass: ThrottlerGuard }],
  guardia: withSecret,
});

function secondsToWait(response: any): number {
  expectError(response, 'ERR429_RATE_LIMITED', 'RATE_LIMITED');
  expect(response.headers['retry-after']).toMatch(/^[1-9]\d*$/);
  return Number(response.headers['retry-after']);
}

describe.each(ADAPTERS)('@nestjs/throttler on %s', (adapter) => {
  it('refuses in the standard form, in the language asked for, with its own wait', () =>
    withApp(adapter, throttled([{ ttl: HOUR_MS, limit: 1 }]), async ({ http }) => {
      const allowed = await http.get('/payments');
      expect([ids(allowed), allowed.headers['x-ratelimit-remaining']]).toEqual([[1, 2], '0']);
      const refused = await http.get('/payments').set('Accept-Language', 'es');
      expect(secondsToWait(refused)).toBeGreaterThan(3000);
      expect(refused.body.errors[0].message).toMatch(/^Demasiadas solicitudes/);
      await http.get('/payments/free').expect(200);
      await http.get('/payments/free').expect(200);
    }));

  it('gives a plain Retry-After for a named throttler', () => {
    const throttlers = [
      { name: 'short', ttl: 1000, limit: 100 },
      { name: 'long', ttl: HOUR_MS, limit: 1 },
    ];
    return withApp(adapter, throttled(throttlers), async ({ http }) => {
      await http.get('/payments').expect(200);
      const refused = await http.get('/payments');
      expect(secondsToWait(refused)).toBe(Number(refused.headers['retry-after-long']));
    });
  });

  it("keeps the app's message, and asks for one second when the throttler tells no wait", () => {
    const throttlers = [{ ttl: HOUR_MS, limit: 1 }];
    const setup = throttled({ throttlers, errorMessage: 'Slow down.', setHeaders: false });
    return withApp(adapter, setup, async ({ http }) => {
      await http.get('/payments').expect(200);
      const refused = await http.get('/payments');
      expect(secondsToWait(refused)).toBe(1);
      expect(refused.body.errors[0].message).toBe('Slow down.');
    });
  });

  it('leaves the key of a throttled write free, and counts replays', () => {
    const getTracker = (request: any) => request.headers['x-client'];
    return withApp(adapter, throttled([{ ttl: HOUR_MS, limit: 1, getTracker }]), async (app) => {
      const send = underOneKey(app, '/payments');
      await underOneKey(app, '/payments')({ amount: 1 }, { 'X-Client': 'a' });
      secondsToWait(await send({ amount: 2 }, { 'X-Client': 'a' }));
      expect((await send({ amount: 2 }, { 'X-Client': 'b' })).body).toEqual({ data: { id: 2, amount: 2 } });
      secondsToWait(await send({ amount: 2 }, { 'X-Client': 'b' }));
      expect(work.payments).toBe(2);
    });
  });
});
