import { callerKey, storeUnavailable, updateRecord, type Caller, type GuardiaStore } from '#core';
import { lockKey, readLock, writeLock, type LockRecord, type LockTarget } from './lock-record.js';
import { LockErrors } from './lock.errors.js';

/** The lock on one entity, as one caller sees it. Each method refuses with 423 while another caller holds it. */
export class EntityLock {
  private readonly key: string;
  private readonly holder: string;

  constructor(
    private readonly store: GuardiaStore,
    private readonly ttlMs: number,
    caller: Caller | undefined,
    readonly target: LockTarget,
  ) {
    this.key = lockKey(caller?.tenant, target);
    this.holder = callerKey(caller);
  }

  /** The caller's own lock, if there is one. */
  async check(): Promise<LockRecord | undefined> {
    const record = await this.store.read(this.key).catch((cause: unknown) => {
      throw storeUnavailable(cause);
    });
    return this.own(record?.value);
  }

  /** Counts up, and starts the lifetime again. */
  acquire(): Promise<LockRecord | undefined> {
    return this.change((held) => ({
      holder: this.holder,
      count: (held?.count ?? 0) + 1,
      expiresAtMs: Date.now() + this.ttlMs,
    }));
  }

  /** Counts down, and gives what is left. */
  release(): Promise<LockRecord | undefined> {
    return this.change((held) => {
      if (!held) throw LockErrors.ENTITY_NOT_LOCKED();
      return held.count > 1 ? { ...held, count: held.count - 1 } : undefined;
    });
  }

  private async change(
    decide: (held?: LockRecord) => LockRecord | undefined,
  ): Promise<LockRecord | undefined> {
    let next: LockRecord | undefined;
    await updateRecord(this.store, this.key, (value) => {
      next = decide(this.own(value));
      return next ? { value: writeLock(next), ttlMs: remainingMs(next) } : null;
    });
    return next;
  }

  private own(value: string | undefined): LockRecord | undefined {
    const lock = readLock(value);
    if (!lock || lock.holder === this.holder) return lock;
    const until = new Date(lock.expiresAtMs).toISOString();
    throw LockErrors.ENTITY_LOCKED({ until }, { retryAfterSeconds: remainingMs(lock) / 1000 });
  }
}

function remainingMs(lock: LockRecord): number {
  return Math.max(1, lock.expiresAtMs - Date.now());
}
