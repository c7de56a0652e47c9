import { setTimeout as sleep } from 'node:timers/promises';
import { Controller, ForbiddenException, Get, Inject, Injectable, Scope } from '@nestjs/common';
import { APP_GUARD, APP_INTERCEPTOR, REQUEST } from '@nestjs/core';
import { requestContext } from 'nestjs-guardia';
import { tap } from 'rxjs';
import { ADAPTERS, useApp } from '../support/app.js';
import { expectError } from '../support/expect-error.js';
import { expectReplay, ids, links, PaymentRoutes, underOneKey, withSecret } from './support/payments.js';

@Injectable({ scope: Scope.REQUEST })
class Session {
  readonly traceId = requestContext()?.traceId;
  readonly user: string;

  constructor(@Inject(REQUEST) request: any) {
    this.user = request.headers['x-user'] ?? 'nobody';
    if (this.user === 'banned') throw new ForbiddenException();
  }
}

@Injectable()
class SessionGuard {
  constructor(private readonly session: Session) {}

  canActivate(context: any) {
    context.switchToHttp().getRequest().user = { id: this.session.user };
    return true;
  }
}

const seen: unknown[] = [];

@Injectable()
class WatchingInterceptor {
  intercept(_context: unknown, next: any) {
    return next.handle().pipe(tap((value) => seen.push(value)));
  }
}

@Controller('payments')
class PaymentsController extends PaymentRoutes {
  constructor(private readonly session: Session) {
    super();
  }

  @Get('session')
  async own() {
    await sleep(5);
    return { ...this.session, laterTraceId: requestContext()?.traceId };
  }
}

describe.each(ADAPTERS)('request-scoped providers on %s', (adapter) => {
  const app = useApp(adapter, {
    controllers: [PaymentsController],
    providers: [
      Session,
      { provide: APP_GUARD, useClass: SessionGuard, scope: Scope.REQUEST },
      { provide: APP_INTERCEPTOR, useClass: WatchingInterceptor, scope: Scope.REQUEST },
    ],
    guardia: withSecret,
  });

  it("read their own request's ids, from the constructor on", async () => {
    const check = async (user: string) => {
      const { body, headers } = await app.http.get('/payments/session').set('X-User', user);
      const traceId = headers['x-grd-trace-id'];
      expect(body).toEqual({ data: { user, traceId, laterTraceId: traceId } });
    };
    await Promise.all(['a', 'b', 'c', 'd'].map(check));
  });

  it('name the caller of lists and writes, and see values before the envelope', async () => {
    seen.length = 0;
    const send = underOneKey(app, '/payments');
    const first = await send({ amount: 5 }, { 'X-User': 'a' });
    expectReplay(await send({ amount: 5 }, { 'X-User': 'a' }), first);
    await send({ amount: 5 }, { 'X-User': 'b' });
    expect(seen).toEqual([1, 2].map((id) => ({ id, amount: 5 })));
    expect(ids(await app.http.get(links(await app.http.get('/payments')).next!))).toEqual([3, 4]);
  });

  it('fail in the standard form when they cannot be made', async () => {
    expectError(await app.http.get('/payments').set('X-User', 'banned'), 'ERR403_FORBIDDEN', 'FORBIDDEN');
  });
});
