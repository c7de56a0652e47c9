import { randomUUID } from 'node:crypto';
import { Controller, Injectable, UseGuards } from '@nestjs/common';
import { JwtService } from '@nestjs/jwt';
import { AuthGuard, PassportModule, PassportStrategy } from '@nestjs/passport';
import type { GuardiaOptions } from 'nestjs-guardia';
import { ExtractJwt, Strategy } from 'passport-jwt';
import { ADAPTERS, useApp, withApp } from '../support/app.js';
import { expectError } from '../support/expect-error.js';
import {
  expectConflict,
  expectReplay,
  ids,
  links,
  PaymentRoutes,
  underOneKey,
  withSecret,
  work,
} from './support/payments.js';

const secret = randomUUID();

/** A new token each time, as after a refresh. */
const bearer = (sub: string, claims: object = {}) => ({
  Authorization: `Bearer ${new JwtService({ secret }).sign({ sub, jti: randomUUID(), ...claims })}`,
});

@Controller('payments')
@UseGuards(AuthGuard('jwt'))
class PaymentsController extends PaymentRoutes {}

function authenticated(userOf: (claims: any) => object, guardia: GuardiaOptions = {}) {
  @Injectable()
  class JwtStrategy extends PassportStrategy(Strategy) {
    constructor() {
      super({ jwtFromRequest: ExtractJwt.fromAuthHeaderAsBearerToken(), secretOrKey: secret });
    }

    async validate(claims: any) {
      return userOf(claims);
    }
  }
  return {
    imports: [PassportModule],
    controllers: [PaymentsController],
    providers: [JwtStrategy],
    guardia: { ...withSecret, ...guardia },
  };
}

const asAccount = ({ sub }: any) => ({ account: sub });
const byAccount = (request: any) => request.user && { id: request.user.account };

describe.each(ADAPTERS)('@nestjs/passport on %s', (adapter) => {
  describe.each([
    ['the claims', authenticated((claims) => claims)],
    ["the userId of Nest's guide", authenticated(({ sub, username }) => ({ userId: sub, username }))],
    ['a row with a numeric id', authenticated(({ sub }) => ({ id: Number(sub) }))],
    ['what an identify hook reads', authenticated(asAccount, { identify: byAccount })],
  ])('with a user that is %s', (_shape, setup) => {
    const app = useApp(adapter, setup);

    it("replays to the same caller under a new token, and never to another's", async () => {
      const send = underOneKey(app, '/payments');
      const first = await send({ amount: 5 }, bearer('1'));
      expectReplay(await send({ amount: 5 }, bearer('1')), first);
      expect((await send({ amount: 5 }, bearer('2'))).body).toEqual({ data: { id: 2, amount: 5 } });
      expectError(await send({ amount: 5 }), 'ERR401_UNAUTHORIZED', 'UNAUTHORIZED');
    });

    it('binds page tokens to the caller', async () => {
      const next = links(await app.http.get('/payments').set(bearer('1'))).next!;
      expect(ids(await app.http.get(next).set(bearer('1')))).toEqual([3, 4]);
      expectError(
        await app.http.get(next).set(bearer('2')),
        'ERR400_INVALID_PARAMETER',
        'PAGE_TOKEN_INVALID',
      );
    });
  });

  describe('with restricted debug', () => {
    const app = useApp(
      adapter,
      authenticated((claims) => claims, { debug: { mode: 'restricted' } }),
    );
    const debug = (headers: object) => app.http.get('/payments').set({ 'X-Grd-Debug': 'true', ...headers });

    it('answers an expired token with 401 and no debug, and leaves the key free', async () => {
      const expired = bearer('1', { exp: 1, scope: 'guardia:debug' });
      const refused = await debug(expired);
      expectError(refused, 'ERR401_UNAUTHORIZED', 'UNAUTHORIZED');
      expect(refused.body.debug).toBeUndefined();
      const send = underOneKey(app, '/payments');
      expect((await send({ amount: 5 }, expired)).status).toBe(401);
      expect((await send({ amount: 5 }, bearer('1'))).status).toBe(201);
    });

    it("reads the token's scopes", async () => {
      expect((await debug(bearer('1', { scope: 'read guardia:debug' }))).body.debug).toBeDefined();
      expectError(await debug(bearer('1', { scope: 'read' })), 'ERR403_FORBIDDEN', 'DEBUG_NOT_ALLOWED');
    });

    it.each(['tenant', 'tenant_id', 'tenantId'])('keeps one id apart by its %s', async (claim) => {
      const send = underOneKey(app, '/payments');
      await send({ amount: 5 }, bearer('1', { [claim]: 'a' }));
      await send({ amount: 5 }, bearer('1', { [claim]: 'b' }));
      expect(work.payments).toBe(2);
    });
  });

  it('says once that it cannot name a user, and writes nothing twice', () =>
    withApp(adapter, authenticated(asAccount), async (app) => {
      const send = underOneKey(app, '/payments');
      await send({ amount: 5 }, bearer('1'));
      expectConflict(await send({ amount: 5 }, bearer('2')));
      expect(work.payments).toBe(1);
      expect(app.logs.filter((line) => /^warn: .*`identify`/.test(line))).toHaveLength(1);
    }));
});
