export type { IoRedisClient, NodeRedisClient } from './redis-client.js';
export { RedisStore, type RedisStoreOptions } from './redis.store.js';
