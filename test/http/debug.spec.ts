import { Controller, Get, Header, NotFoundException, UnauthorizedException } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { MemoryStore, type AuditEvent, type GuardiaOptions } from 'nestjs-guardia';
import { ADAPTERS, useApp, withApp, withEnv } from '../support/app.js';
import { expectError } from '../support/expect-error.js';

@Controller()
class ItemsController {
  @Get('items') @Header('Cache-Control', 'public, max-age=60') list() {
    return [];
  }
  @Get('items/:id/:api_key') missing() {
    throw new NotFoundException();
  }
}

/** `X-User: ana guardia:debug` is the caller ana with that scope. */
const authentication = {
  provide: APP_GUARD,
  useValue: {
    canActivate(context) {
      const request = context.switchToHttp().getRequest();
      const [sub, ...scopes] = request.headers['x-user']?.split(' ') ?? [];
      if (!sub) throw new UnauthorizedException();
      request.user = { sub, tenant: 'bank', scope: scopes.join(' ') };
      return true;
    },
  },
};

const DEBUG = { 'X-Grd-Debug': 'true' };

describe.each(ADAPTERS)('debug on %s', (adapter) => {
  describe('open', () => {
    const api = useApp(adapter, {
      controllers: [ItemsController],
      guardia: { debug: { instance: 'ledger-1' } },
    });

    it('adds the block to a success, which is then not cacheable', async () => {
      const before = Date.now();
      const { body, headers } = await api.http
        .get('/items')
        .set({ 'X-Grd-Debug': 'TRUE', 'X-Forwarded-For': '203.0.113.9' });
      expect(body).toEqual({
        data: [],
        debug: {
          trace_id: headers['x-grd-trace-id'],
          correlation_id: headers['x-grd-correlation-id'],
          instance: 'ledger-1',
          timestamp: expect.stringMatching(/^\d{13}$/),
          duration: expect.stringMatching(/^\d+$/),
          memory: expect.stringMatching(/^[1-9]\d+$/),
          internal_ip: '127.0.0.1',
          external_ip: '127.0.0.1',
        },
      });
      expect(Number(body.debug.timestamp)).toBeGreaterThanOrEqual(before - 1);
      expect(headers['cache-control']).toBe('no-store');
    });

    it('adds it to an error, with tokens and secrets masked and the ids as in the headers', async () => {
      const correlation = 'A'.repeat(32);
      const response = await api.http
        .get('/items/7/k1?page_token=t&size=2&Password=p')
        .set(DEBUG)
        .set('X-Grd-Correlation-Id', correlation);
      expectError(response, 'ERR404_NOT_FOUND', 'NOT_FOUND');
      expect(response.body.debug).toMatchObject({
        correlation_id: correlation,
        query: 'page_token=***&size=2&Password=***',
        params: 'id=7&api_key=***',
      });
      expect((await api.http.get('/nowhere').set(DEBUG)).body.debug.instance).toBe('ledger-1');
    });

    it('adds nothing for false', () =>
      api.http.get('/items').set('X-Grd-Debug', 'False').expect(200, { data: [] }));

    it.each(['1', 'yes', '', 'true, true'])('refuses the value "%s"', async (value) => {
      const response = await api.http.get('/items').set('X-Grd-Debug', value);
      expectError(response, 'ERR400_MISSING_OR_MALFORMED_HEADER', 'INVALID_DEBUG_HEADER_VALUE');
    });
  });

  describe('restricted', () => {
    const audited: AuditEvent[] = [];
    const restricted = (guardia: GuardiaOptions = {}) => ({
      controllers: [ItemsController],
      providers: [authentication],
      guardia: {
        audit: (event) => void audited.push(event),
        ...guardia,
        debug: { mode: 'restricted' as const, ...guardia.debug },
      },
    });
    const store = new MemoryStore();
    const api = useApp(adapter, restricted({ store }));
    const other = useApp(adapter, restricted({ store }));
    const ask = (user?: string, { http } = api) =>
      http.get('/items').set({ ...DEBUG, ...(user && { 'X-User': user }) });
    const auditOf = (response) =>
      audited.filter(({ traceId }) => traceId === response.headers['x-grd-trace-id']);

    it('is given to a caller with the scope, and audited', async () => {
      const response = await ask('ana read guardia:debug').expect(200);
      expect(response.body.debug.trace_id).toBe(response.headers['x-grd-trace-id']);
      expect(auditOf(response)).toMatchObject([
        { action: 'debug.used', route: 'ItemsController.list', caller: { id: 'ana', tenant: 'bank' } },
      ]);
    });

    it.each([
      ['bo read', 'ERR403_FORBIDDEN', 'DEBUG_NOT_ALLOWED'],
      [undefined, 'ERR401_UNAUTHORIZED', 'UNAUTHORIZED'],
    ])('is refused to %s, and audited', async (user, code, reason) => {
      const response = await ask(user);
      expectError(response, code, reason);
      expect(response.body.debug).toBeUndefined();
      expect(auditOf(response)).toMatchObject([{ action: 'debug.refused', reason }]);
    });

    it('allows each caller 10 a minute, across instances that share a store', async () => {
      const responses = await Promise.all(
        Array.from({ length: 14 }, (_, index) => ask('cy guardia:debug', index % 2 ? api : other)),
      );
      const refused = responses.filter(({ status }) => status !== 200);
      expect(refused).toHaveLength(4);
      expectError(refused[0], 'ERR429_RATE_LIMITED', 'DEBUG_RATE_LIMITED');
      expect(refused[0].headers['retry-after']).toMatch(/^[1-9]\d?$/);
      expect(auditOf(refused[0])).toMatchObject([{ action: 'debug.refused' }]);
      await ask('di guardia:debug').expect(200);
      await api.http.get('/items').set('X-User', 'cy').expect(200);
    });

    it('takes another scope', () =>
      withApp(adapter, restricted({ debug: { scope: 'ops' } }), async (own) => {
        await ask('ana guardia:debug', own).expect(403);
        await ask('ana ops', own).expect(200);
      }));
  });

  it.each([
    ['development', undefined, 200],
    ['test', undefined, 200],
    ['production', undefined, 403],
    ['staging', undefined, 403],
    [undefined, undefined, 403],
    ['production', 'open', 200],
  ] as const)('with NODE_ENV %s and mode %s answers %i', (NODE_ENV, mode, status) =>
    withEnv({ NODE_ENV }, () =>
      withApp(adapter, { controllers: [ItemsController], guardia: { debug: { mode } } }, ({ http }) =>
        http.get('/items').set(DEBUG).expect(status),
      ),
    ),
  );
});
