import { once } from 'node:events';
import { Injectable, Logger, type OnApplicationShutdown, type OnModuleInit } from '@nestjs/common';
import { Redis } from 'ioredis';
import { RateLimiterMemory, RateLimiterRedis, RateLimiterRes } from 'rate-limiter-flexible';
import { Settings } from '../settings/settings.js';
import { RateLimitErrors } from './rate-limit.errors.js';

const REDIS_TIMEOUT_MS = 500;

/**
 * Counts each client's requests, in Redis if there is one. While Redis is down each instance counts by itself: the
 * limit gets looser, and the ledger stays open.
 */
@Injectable()
export class RateLimiter implements OnModuleInit, OnApplicationShutdown {
  private readonly logger = new Logger('RateLimiter');
  private counter: RateLimiterMemory | RateLimiterRedis | undefined;
  private redis: Redis | undefined;

  constructor(private readonly settings: Settings) {}

  async onModuleInit(): Promise<void> {
    const { requestsPerMinute, redisUrl } = this.settings;
    if (requestsPerMinute === 0) return;
    const rule = { points: requestsPerMinute, duration: 60, keyPrefix: 'ledger:rate' };
    const local = new RateLimiterMemory(rule);
    this.redis = redisUrl ? await this.connect(redisUrl) : undefined;
    this.counter = this.redis
      ? new RateLimiterRedis({ ...rule, storeClient: this.redis, insuranceLimiter: local })
      : local;
  }

  onApplicationShutdown(): void {
    this.redis?.disconnect();
  }

  /** Counts one request, and throws the 429 if it is one too many. */
  async count(client: string): Promise<void> {
    await this.counter?.consume(client).catch((refusal: unknown) => {
      if (!(refusal instanceof RateLimiterRes)) throw refusal;
      const limit = this.settings.requestsPerMinute;
      throw RateLimitErrors.RATE_LIMIT_EXCEEDED(
        { limit },
        { retryAfterSeconds: refusal.msBeforeNext / 1000 },
      );
    });
  }

  private async connect(url: string): Promise<Redis> {
    const redis = new Redis(url, {
      enableOfflineQueue: false,
      autoResendUnfulfilledCommands: false,
      commandTimeout: REDIS_TIMEOUT_MS,
    });
    let down = false;
    const reportDown = (cause: string | undefined): void => {
      if (!down) this.logger.warn(`Redis is down (${cause}). This instance counts by itself.`);
      down = true;
    };
    redis.on('error', ({ message, code }: NodeJS.ErrnoException) => reportDown(message || code));
    redis.on('reconnecting', () => reportDown('the connection closed'));
    redis.on('ready', () => {
      if (down) this.logger.log('Redis is back. Instances count together again.');
      down = false;
    });
    await once(redis, 'ready', { signal: AbortSignal.timeout(4 * REDIS_TIMEOUT_MS) }).catch(() => undefined);
    return redis;
  }
}
