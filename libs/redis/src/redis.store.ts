import { Logger } from '@nestjs/common';
import { keepOwnTimeout, positiveInteger, type GuardiaStore, type StoredRecord } from '#core';
import { AbandonedInserts } from './abandoned-inserts.js';
import { decodeRecord, encodeRecord, headOf } from './record-format.js';
import { commandsOf, type IoRedisClient, type NodeRedisClient } from './redis-client.js';
import { RedisConnection } from './redis-connection.js';
import { MEMORY_INFO, READ, REMOVE, REPLACE } from './scripts.js';

export interface RedisStoreOptions {
  /** Goes before every key. Give each service that shares a Redis its own. Default: `guardia:`. */
  readonly prefix?: string;
  /** How long a command may take before the store counts as unreachable. Default: `storeTimeoutMs`, or 2000. */
  readonly timeoutMs?: number;
}

/**
 * Keeps records in Redis, one round trip a step, on a client of `ioredis` or `redis`. The app connects and closes it.
 *
 * @example
 * GuardiaModule.forRoot({ store: new RedisStore(new Redis(process.env.REDIS_URL)) });
 */
export class RedisStore implements GuardiaStore {
  readonly shared = true;
  private readonly redis: RedisConnection;
  private readonly prefix: string;
  private readonly abandoned = new AbandonedInserts();

  constructor(client: IoRedisClient | NodeRedisClient, options: RedisStoreOptions = {}) {
    const timeoutMs = positiveInteger('timeoutMs of RedisStore', options.timeoutMs ?? 2000);
    this.redis = new RedisConnection(commandsOf(client), timeoutMs);
    this.prefix = options.prefix ?? 'guardia:';
    keepOwnTimeout(this, (appsMs) => (this.redis.timeoutMs = options.timeoutMs ?? appsMs));
  }

  async read(key: string): Promise<StoredRecord | undefined> {
    return decodeRecord(key, await this.redis.run(READ, this.prefix + key));
  }

  async insert(key: string, record: StoredRecord, ttlMs: number): Promise<StoredRecord | undefined> {
    const { revision } = record;
    this.abandoned.take(key, revision);
    const reply = await this.redis.setIfAbsent(
      this.prefix + key,
      encodeRecord(record),
      Math.ceil(ttlMs),
      (sent) => this.abandoned.watch(key, revision, sent, () => this.remove(key, revision)),
    );
    const present = decodeRecord(key, reply);
    // After a reconnection ioredis sends unanswered commands again, so a write can meet itself.
    return present?.revision === revision && present.value === record.value ? undefined : present;
  }

  async replace(
    key: string,
    expectedRevision: string,
    record: StoredRecord,
    ttlMs: number,
  ): Promise<boolean> {
    this.abandoned.take(key, record.revision);
    const args = [headOf(expectedRevision), encodeRecord(record), String(Math.ceil(ttlMs))];
    return Number(await this.redis.run(REPLACE, this.prefix + key, args)) === 1;
  }

  async remove(key: string, expectedRevision: string): Promise<boolean> {
    return Number(await this.redis.run(REMOVE, this.prefix + key, [headOf(expectedRevision)])) === 1;
  }

  /** Waits for the connection, and warns of a server that is away or may drop records. It never stops the app. */
  async start(): Promise<void> {
    const logger = new Logger('Guardia');
    try {
      await this.redis.untilReady();
    } catch {
      return logger.warn(
        'RedisStore: the client is not connected. Routes that need it return 503 until it is.',
      );
    }
    // A managed server may refuse INFO.
    const info = String(await this.redis.run(MEMORY_INFO, `${this.prefix}info`).catch(() => ''));
    const policy = /^maxmemory_policy:(\S+)/m.exec(info)?.[1];
    if (policy && policy !== 'noeviction' && /^maxmemory:[1-9]/m.test(info)) {
      logger.warn(
        `RedisStore: under maxmemory-policy ${policy}, a full Redis drops live records, and a retry then writes twice. Set it to noeviction.`,
      );
    }
  }
}
