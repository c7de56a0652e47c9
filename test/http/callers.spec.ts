import { randomUUID } from 'node:crypto';
import { Controller, Module, Post, type MiddlewareConsumer } from '@nestjs/common';
import { Idempotent } from 'nestjs-guardia';
import { expectConflict, expectReplay, underOneKey } from '../idempotency/support/requests.js';
import { ADAPTERS, useApp } from '../support/app.js';
import { expectError } from '../support/expect-error.js';

@Controller()
class PaymentsController {
  @Post() @Idempotent() pay() {
    return { id: randomUUID() };
  }
}

@Module({ controllers: [PaymentsController] })
class SignedInByMiddleware {
  configure(consumer: MiddlewareConsumer) {
    const signIn = (request, _response, next) => {
      request.user = JSON.parse(request.headers['x-user']);
      next();
    };
    consumer.apply(signIn).forRoutes(PaymentsController);
  }
}

const as = (user: object) => ({ 'X-User': JSON.stringify(user) });

describe.each(ADAPTERS)('a user that middleware set, on %s', (adapter) => {
  const api = useApp(adapter, {
    imports: [SignedInByMiddleware],
    guardia: { debug: { mode: 'restricted' } },
  });

  it.each(['sub', '_id'])('has keys of its own, by %s', async (claim) => {
    const send = underOneKey(api, '/');
    const [first, other] = [await send({}, as({ [claim]: 'a' })), await send({}, as({ [claim]: 'b' }))];
    expect([other.status, other.text === first.text]).toEqual([201, false]);
    expectReplay(await send({}, as({ [claim]: 'a' })), first);
  });

  it("gets no other's response when neither has an id", async () => {
    const send = underOneKey(api, '/');
    const first = await send({}, as({ login: 'a' }));
    expectConflict(await send({}, as({ login: 'b' })));
    expectReplay(await send({}, as({ login: 'a' })), first);
  });

  it('is not served if it has a tenant but no id', async () => {
    const response = await underOneKey(api, '/')({}, as({ tenant: 'acme' }));
    expectError(response, 'ERR500_INTERNAL_ERROR', 'INTERNAL_ERROR');
    expect(api.logs.join()).toContain('has a tenant but no sub or id');
  });

  it('has its scopes read', async () => {
    const headers = { ...as({ sub: 'a', scope: 'guardia:debug' }), 'X-Grd-Debug': 'true' };
    expect((await underOneKey(api, '/')({}, headers)).body.debug).toHaveProperty('trace_id');
  });
});
