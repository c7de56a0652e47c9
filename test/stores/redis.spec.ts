import { Logger } from '@nestjs/common';
import { Redis } from 'ioredis';
import { RedisStore } from 'nestjs-guardia/redis';
import { eventually } from '../support/waiting.js';
import { describeWithOwnRedis, OwnRedis } from './own-redis.js';
import { CLIENT_NAMES, CLIENTS, type Connected } from './redis-clients.js';

const [first, second] = [
  { revision: 'r1', value: 'first' },
  { revision: 'r2', value: 'second' },
];
const TTL_MS = 60_000;

it.each([undefined, 'redis://localhost', Promise.resolve()])(
  'RedisStore refuses %p as a client',
  (client) => {
    expect(() => new RedisStore(client as any)).toThrow(/not a Redis client.*ioredis/);
  },
);

describeWithOwnRedis('RedisStore', () => {
  describe.each(CLIENT_NAMES)('on %s', (name) => {
    let server: OwnRedis;
    let redis: Connected;
    let store: RedisStore;
    let warn: jest.SpyInstance;

    beforeEach(async () => {
      server = await OwnRedis.start();
      redis = await CLIENTS[name](server.url);
      store = new RedisStore(redis.client, { timeoutMs: 400 });
      warn = jest.spyOn(Logger.prototype, 'warn').mockImplementation();
    });
    afterEach(async () => {
      warn.mockRestore();
      redis.close();
      await server.destroy();
    });

    const calls = async (command: string) =>
      Number(
        new RegExp(`cmdstat_${command}:calls=(\\d+)`).exec(
          await redis.command('INFO', 'commandstats'),
        )?.[1] ?? 0,
      );

    it('opens a record of format 1, and writes the same', async () => {
      await redis.command('SET', 'guardia:old', '1:2:r1first');
      expect(await store.read('old')).toEqual(first);
      expect(await store.replace('old', 'r1', second, TTL_MS)).toBe(true);
      expect(await redis.command('GET', 'guardia:old')).toBe('1:2:r2second');
    });

    it('rejects on a value of an unknown format, and leaves it', async () => {
      await redis.command('SET', 'guardia:new', '2:whatever');
      await expect(store.insert('new', first, TTL_MS)).rejects.toThrow('newer nestjs-guardia');
      expect(await redis.command('GET', 'guardia:new')).toBe('2:whatever');
    });

    it("puts its prefix after the client's, in every command", async () => {
      const prefixed = await CLIENTS[name](server.url, 'app:');
      const own = new RedisStore(prefixed.client, { prefix: 'orders:' });
      await own.insert('key', first, TTL_MS);
      expect(await own.replace('key', 'r1', second, TTL_MS).finally(prefixed.close)).toBe(true);
      expect(await redis.command('KEYS', '*')).toEqual(['app:orders:key']);
    });

    it('sends one command a step', async () => {
      await store.replace('load the script', 'r1', second, TTL_MS);
      await redis.command('CONFIG', 'RESETSTAT');
      await store.insert('key', first, TTL_MS);
      expect([await calls('set'), await calls('get'), await calls('evalsha')]).toEqual([1, 0, 0]);
      await store.replace('key', 'r1', second, TTL_MS);
      expect([await calls('evalsha'), await calls('eval')]).toEqual([1, 0]);
    });

    it('goes on after SCRIPT FLUSH', async () => {
      await store.insert('key', first, TTL_MS);
      await store.replace('key', 'r1', first, TTL_MS);
      await redis.command('SCRIPT', 'FLUSH');
      expect(await store.replace('key', 'r1', second, TTL_MS)).toBe(true);
    });

    it('inserts by script on a server that refuses SET with both NX and GET', async () => {
      const set = jest.spyOn(redis.client as any, 'set').mockRejectedValue(new Error('ERR syntax error'));
      expect(await store.insert('key', first, TTL_MS)).toBeUndefined();
      expect(await store.insert('key', second, TTL_MS)).toEqual(first);
      expect(await redis.command('PTTL', 'guardia:key')).toBeGreaterThan(0);
      expect(set).toHaveBeenCalledTimes(1);
    });

    it('takes a write that is sent twice as done', async () => {
      await store.insert('key', first, TTL_MS);
      expect(await store.insert('key', first, TTL_MS)).toBeUndefined();
      await store.replace('key', 'r1', second, TTL_MS);
      expect(await store.replace('key', 'r1', second, TTL_MS)).toBe(true);
    });

    it('queues nothing while the server is down, and resumes with it', async () => {
      await store.insert('kept', first, TTL_MS);
      await server.kill();
      await eventually(() => !redis.isReady());
      await expect(store.insert('refused', first, TTL_MS)).rejects.toThrow('not connected');
      await expect(store.remove('kept', 'r1')).rejects.toThrow('not connected');
      await server.restart();
      await eventually(redis.isReady);
      expect(await store.read('refused')).toBeUndefined();
      expect(await store.read('kept')).toEqual(first);
    });

    it('gives up on a frozen server, and takes back the insert that lands late', async () => {
      server.freeze();
      await expect(store.insert('key', first, TTL_MS)).rejects.toThrow('did not answer within 400 ms');
      server.thaw();
      await eventually(async () => (await calls('del')) === 1);
      expect(await store.insert('key', second, TTL_MS)).toBeUndefined();
    });

    it('keeps a late insert that its writer tried again', async () => {
      server.freeze();
      await expect(store.insert('key', first, TTL_MS)).rejects.toThrow('did not answer');
      const again = store.insert('key', first, TTL_MS);
      server.thaw();
      expect(await again).toBeUndefined();
      expect([await store.read('key'), await store.read('key')]).toEqual([first, first]);
    });

    it("leaves another writer's record alone when an insert lands late", async () => {
      await store.insert('key', first, TTL_MS);
      server.freeze();
      await expect(store.insert('key', second, TTL_MS)).rejects.toThrow('did not answer');
      server.thaw();
      await eventually(async () => (await calls('getrange')) === 1);
      expect(await store.read('key')).toEqual(first);
    });

    it('warns at start-up of a server that evicts, and of no other', async () => {
      await redis.command('CONFIG', 'SET', 'maxmemory', '100mb');
      await store.start();
      expect(warn).not.toHaveBeenCalled();
      await redis.command('CONFIG', 'SET', 'maxmemory-policy', 'volatile-lru');
      await store.start();
      expect(warn).toHaveBeenCalledWith(expect.stringMatching(/volatile-lru.*noeviction/));
    });

    it('starts with a warning while the server is down', async () => {
      await server.kill();
      await eventually(() => !redis.isReady());
      await store.start();
      expect(warn).toHaveBeenCalledWith(expect.stringContaining('not connected'));
    });
  });

  it.each([false, true])(
    'works at once on a new ioredis client, with lazyConnect %p',
    async (lazyConnect) => {
      const server = await OwnRedis.start();
      const client = new Redis(server.url, { lazyConnect });
      try {
        const store = new RedisStore(client);
        await store.start();
        expect(await store.insert('key', first, TTL_MS)).toBeUndefined();
      } finally {
        client.disconnect();
        await server.destroy();
      }
    },
  );
});
