import { beforeTimeout } from '../timeout.js';
import type { GuardiaStore } from './guardia-store.js';

export const DEFAULT_STORE_TIMEOUT_MS = 5000;

const SET_TIMEOUT = Symbol.for('nestjs-guardia.store-timeout');

type SetTimeout = (timeoutMs: number) => void;

/** For a store that limits its own waits, because it must also close the silent connection. */
export function keepOwnTimeout(store: GuardiaStore, setTimeoutMs: SetTimeout): void {
  Object.defineProperty(store, SET_TIMEOUT, { value: setTimeoutMs });
}

/** The store, with calls that reject when it does not answer. */
export function withTimeout(store: GuardiaStore, chosenMs: number | undefined): GuardiaStore {
  const setTimeoutMs = (store as { [SET_TIMEOUT]?: SetTimeout })[SET_TIMEOUT];
  if (setTimeoutMs) {
    if (chosenMs !== undefined) setTimeoutMs(chosenMs);
    return store;
  }
  const timeoutMs = chosenMs ?? DEFAULT_STORE_TIMEOUT_MS;
  const limited = <T>(call: Promise<T>): Promise<T> =>
    beforeTimeout(
      Promise.resolve(call),
      timeoutMs,
      () => new Error(`The store did not answer within ${timeoutMs} ms.`),
    );
  return {
    shared: store.shared,
    read: (key) => limited(store.read(key)),
    insert: (key, record, ttlMs) => limited(store.insert(key, record, ttlMs)),
    replace: (key, expected, record, ttlMs) => limited(store.replace(key, expected, record, ttlMs)),
    remove: (key, expected) => limited(store.remove(key, expected)),
  };
}
