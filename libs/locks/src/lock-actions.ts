import type { EntityLock } from './entity-lock.js';
import { LockState } from './lock-state.js';
import { LockErrors } from './lock.errors.js';

export type LockAction = (lock: EntityLock, handler: () => Promise<unknown>) => Promise<unknown>;

/** The lock comes first, so that what the handler reads is already protected. */
export const take: LockAction = async (lock, handler) => {
  const held = await lock.acquire();
  try {
    return (await handler()) ?? new LockState(lock.target, held);
  } catch (error) {
    // The handler's error is the one to report. A count that stays behind expires.
    await lock.release().catch(() => undefined);
    throw error;
  }
};

/** The lock goes last, so that a handler that throws leaves it in place. */
export const release: LockAction = async (lock, handler) => {
  if (!(await lock.check())) throw LockErrors.ENTITY_NOT_LOCKED();
  const value = await handler();
  const left = await lock.release();
  return value ?? new LockState(lock.target, left);
};

export const guardWrite: LockAction = async (lock, handler) => {
  await lock.check();
  return handler();
};
