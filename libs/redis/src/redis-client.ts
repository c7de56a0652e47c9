import { SetupError } from '#core';

/** What the store uses of a `Redis` or a `Cluster` from `ioredis`. */
export interface IoRedisClient {
  readonly status: string;
  set(key: string, value: string, px: 'PX', ttlMs: number, nx: 'NX', get: 'GET'): Promise<unknown>;
  eval(script: string, keyCount: number, ...args: string[]): Promise<unknown>;
  evalsha(sha: string, keyCount: number, ...args: string[]): Promise<unknown>;
}

/** What the store uses of a client, cluster, sentinel or pool from `redis`. */
export interface NodeRedisClient {
  readonly isOpen: boolean;
  readonly isReady?: boolean;
  set(key: string, value: string, options: { PX: number; NX: true; GET: true }): Promise<unknown>;
  eval(script: string, options: { keys: string[]; arguments: string[] }): Promise<unknown>;
  evalSha(sha: string, options: { keys: string[]; arguments: string[] }): Promise<unknown>;
}

/** Either client behind one face. Each command names one key, so a cluster can route it. */
export interface RedisCommands {
  /** Whether a command would be sent now, rather than wait in the client's offline queue. */
  isReady(): boolean;
  setIfAbsent(key: string, value: string, ttlMs: number): Promise<unknown>;
  eval(script: string, key: string, args: string[]): Promise<unknown>;
  evalSha(sha: string, key: string, args: string[]): Promise<unknown>;
}

function ofIoRedis(client: IoRedisClient): RedisCommands {
  return {
    // With `lazyConnect`, the client waits for a first command before it connects.
    isReady: () => client.status === 'ready' || client.status === 'wait',
    setIfAbsent: (key, value, ttlMs) => client.set(key, value, 'PX', ttlMs, 'NX', 'GET'),
    eval: (script, key, args) => client.eval(script, 1, key, ...args),
    evalSha: (sha, key, args) => client.evalsha(sha, 1, key, ...args),
  };
}

function ofNodeRedis(client: NodeRedisClient): RedisCommands {
  return {
    isReady: () => client.isReady ?? client.isOpen,
    setIfAbsent: (key, value, ttlMs) => client.set(key, value, { PX: ttlMs, NX: true, GET: true }),
    eval: (script, key, args) => client.eval(script, { keys: [key], arguments: args }),
    evalSha: (sha, key, args) => client.evalSha(sha, { keys: [key], arguments: args }),
  };
}

export function commandsOf(client: IoRedisClient | NodeRedisClient): RedisCommands {
  if (typeof client === 'object' && client !== null) {
    if ('evalSha' in client) return ofNodeRedis(client);
    if ('evalsha' in client) return ofIoRedis(client);
  }
  throw new SetupError(
    'RedisStore',
    'its first argument is not a Redis client.',
    'Pass `new Redis(url)` from ioredis, or `await createClient({ url }).connect()` from redis.',
  );
}
