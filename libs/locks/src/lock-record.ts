import { storeKey, storeUnavailable } from '#core';

/** What a lock is on. An entity of the standard has both fields. */
export interface LockTarget {
  readonly entity_type: string;
  readonly entity_id: string | number | bigint;
}

export interface LockRecord {
  readonly holder: string;
  readonly count: number;
  /** By the clock of the instance that wrote it. The store's own clock ends the lock. */
  readonly expiresAtMs: number;
}

const FORMAT = 1;

export function lockKey(tenant: string | undefined, target: LockTarget): string {
  return storeKey('lock', [tenant ?? null, target.entity_type, String(target.entity_id)]);
}

export function writeLock({ holder, count, expiresAtMs }: LockRecord): string {
  return JSON.stringify({ format: FORMAT, holder, count, expiresAtMs });
}

export function readLock(value: string | undefined): LockRecord | undefined {
  if (value === undefined) return undefined;
  const { format, ...lock } = JSON.parse(value) as LockRecord & { format: unknown };
  if (format === FORMAT) return lock;
  // During a roll-out, a newer instance can answer the retry.
  throw storeUnavailable(new Error(`A lock has the format ${format}. Upgrade nestjs-guardia to read it.`));
}
