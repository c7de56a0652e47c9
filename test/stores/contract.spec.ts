import { randomUUID } from 'node:crypto';
import { Redis } from 'ioredis';
import { MemoryStore } from '#core';
import { RedisStore } from 'nestjs-guardia/redis';
import { testStoreContract } from 'nestjs-guardia/testing';
import { createClient, RESP_TYPES } from 'redis';
import { describeWith } from '../support/servers.js';

describe('MemoryStore', () => testStoreContract(it, () => new MemoryStore()));

describeWith('redis', 'RedisStore', (url) => {
  const prefix = `guardia-test:${randomUUID()}:`;
  let ioredis: Redis;
  const nodeRedis = createClient({ url });

  beforeAll(async () => {
    ioredis = new Redis(url);
    await nodeRedis.connect();
  });
  afterAll(async () => {
    for (const key of await ioredis.keys(`${prefix}*`)) await ioredis.del(key);
    await Promise.all([ioredis.quit(), nodeRedis.close()]);
  });

  describe('on ioredis', () => testStoreContract(it, () => new RedisStore(ioredis, { prefix })));

  describe('on redis', () => testStoreContract(it, () => new RedisStore(nodeRedis, { prefix })));

  describe('with one instance on ioredis, and one on a redis client that maps replies', () => {
    const mapped = nodeRedis.withTypeMapping({
      [RESP_TYPES.BLOB_STRING]: Buffer,
      [RESP_TYPES.NUMBER]: String,
    });
    let made = 0;
    testStoreContract(it, () => new RedisStore(made++ % 2 ? ioredis : mapped, { prefix }));
  });
});
