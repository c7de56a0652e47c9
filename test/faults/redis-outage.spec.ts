import { randomUUID } from 'node:crypto';
import { Controller, Post } from '@nestjs/common';
import { Idempotent, requestContext } from 'nestjs-guardia';
import { RedisStore } from 'nestjs-guardia/redis';
import { describeWithOwnRedis, OwnRedis } from '../stores/own-redis.js';
import { CLIENTS, type Connected } from '../stores/redis-clients.js';
import { useApp } from '../support/app.js';
import { expectError } from '../support/expect-error.js';
import { eventually } from '../support/waiting.js';

describeWithOwnRedis('an outage of Redis', () => {
  describe.each([
    ['ioredis', 'express'],
    ['redis', 'fastify'],
  ] as const)('with %s on %s', (clientName, adapter) => {
    const runs: unknown[] = [];
    let duringHandler: (() => Promise<void>) | undefined;
    let server: OwnRedis;
    let redis: Connected;
    let key: string;

    @Controller('payments')
    class PaymentsController {
      @Post()
      @Idempotent()
      async pay() {
        runs.push(requestContext()?.idempotencyKey);
        await duringHandler?.();
        return { id: randomUUID() };
      }
    }

    const app = useApp(adapter, async () => {
      server = await OwnRedis.start();
      redis = await CLIENTS[clientName](server.url);
      return {
        controllers: [PaymentsController],
        guardia: { store: new RedisStore(redis.client, { timeoutMs: 500 }) },
      };
    });
    beforeEach(() => void ([key, duringHandler] = [randomUUID(), undefined]));
    afterAll(async () => {
      redis.close();
      await server.destroy();
    });

    const pay = (withKey = key) => app.http.post('/payments').set('Idempotency-Key', withKey);
    const runsOf = (each: string) => runs.filter((run) => run === each).length;

    async function expectRefused() {
      const refused = await pay().expect('Retry-After', '1');
      expectError(refused, 'ERR503_SERVICE_UNAVAILABLE', 'STORE_UNAVAILABLE');
      expect(runsOf(key)).toBe(0);
    }

    async function kill() {
      await server.kill();
      await eventually(() => !redis.isReady());
    }

    it('is a 503 with no run of the handler, and service resumes without a restart', async () => {
      const earlierKey = randomUUID();
      const earlier = await pay(earlierKey).expect(201);
      await kill();
      await expectRefused();
      await pay(earlierKey).expect(503);
      await server.restart();
      await eventually(redis.isReady);
      await pay().expect(201);
      await pay(earlierKey).expect(201, earlier.body);
      expect([runsOf(key), runsOf(earlierKey)]).toEqual([1, 1]);
    });

    it('is a 503 while Redis is frozen, and the claim that lands late does not block the retry', async () => {
      server.freeze();
      await expectRefused();
      server.thaw();
      // Well inside the lease of 15 seconds, which would also end the claim.
      await eventually(async () => (await pay()).status === 201, 5000);
      expect(runsOf(key)).toBe(1);
    });

    it('still answers a request whose handler had started, and replays it once Redis is back', async () => {
      duringHandler = kill;
      const first = await pay().expect(201);
      await server.restart();
      await eventually(async () => (await pay()).status === 201);
      await pay().expect(201, first.body);
      expect(runsOf(key)).toBe(1);
    });
  });
});
