import { CacheInterceptor, CacheModule } from '@nestjs/cache-manager';
import { Controller, Get, NotFoundException } from '@nestjs/common';
import { APP_INTERCEPTOR } from '@nestjs/core';
import { Keyv } from 'keyv';
import { ADAPTERS, useApp } from '../support/app.js';
import { expectError } from '../support/expect-error.js';
import {
  expectReplay,
  ids,
  links,
  PaymentRoutes,
  underOneKey,
  withSecret,
  work,
} from './support/payments.js';

const UPDATED_AT = new Date('2026-01-31T08:30:00Z');
let reads = 0;

@Controller('payments')
class PaymentsController extends PaymentRoutes {
  @Get('one')
  one() {
    return { entity_id: 'one', version: 3, updated_at: UPDATED_AT, reads: ++reads };
  }

  @Get('none')
  none() {
    throw new NotFoundException();
  }
}

describe.each(ADAPTERS)('@nestjs/cache-manager on %s', (adapter) => {
  const app = useApp(adapter, {
    // A Keyv of the app's own stores JSON, as one on Redis does.
    imports: [CacheModule.registerAsync({ useFactory: () => ({ stores: [new Keyv()] }) })],
    controllers: [PaymentsController],
    providers: [{ provide: APP_INTERCEPTOR, useClass: CacheInterceptor }],
    guardia: { ...withSecret, identify: (request: any) => ({ id: request.headers['x-user'] ?? 'nobody' }) },
  });

  it('gives a hit one envelope, the entity headers and its own trace id and debug', async () => {
    const miss = await app.http.get('/payments/one').set('X-Grd-Debug', 'true');
    const hit = await app.http.get('/payments/one');
    expect(hit.body).toEqual({ data: miss.body.data });
    expect(hit.headers).toMatchObject({
      'x-cache': 'HIT',
      etag: '"3"',
      'last-modified': UPDATED_AT.toUTCString(),
    });
    expect(hit.headers['x-grd-trace-id']).not.toBe(miss.body.debug.trace_id);
    await app.http.get('/payments/one').set('If-None-Match', '"3"').expect(304);
  });

  it('gives each caller of a cached page tokens that work for that caller', async () => {
    await app.http.get('/payments').set('X-User', 'a');
    const hit = await app.http.get('/payments').set('X-User', 'b');
    expect([ids(hit), work.lists]).toEqual([[1, 2], 1]);
    expect(ids(await app.http.get(links(hit).next!).set('X-User', 'b'))).toEqual([3, 4]);
    const stranger = await app.http.get(links(hit).next!).set('X-User', 'a');
    expectError(stranger, 'ERR400_INVALID_PARAMETER', 'PAGE_TOKEN_INVALID');
  });

  it('leaves errors and idempotent writes alone', async () => {
    const send = underOneKey(app, '/payments');
    const first = await send({ amount: 5 });
    expectReplay(await send({ amount: 5 }), first);
    expect((await underOneKey(app, '/payments')({ amount: 5 })).body.data.id).toBe(2);
    await app.http.get('/payments/none');
    expectError(await app.http.get('/payments/none'), 'ERR404_NOT_FOUND', 'NOT_FOUND');
  });
});
