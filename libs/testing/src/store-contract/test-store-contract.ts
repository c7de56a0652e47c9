import { randomUUID } from 'node:crypto';
import type { GuardiaStore } from '#core';
import { expiryRules } from './expiry.rules.js';
import { raceRules } from './race.rules.js';
import { textRules } from './text.rules.js';
import { writeRules } from './write.rules.js';

export interface StoreContractOptions {
  /** The lifetime that the tests of expiry wait out. Raise it for a store with a coarse clock. Default: 500. */
  readonly shortTtlMs?: number;
}

/**
 * Declares the tests that every `GuardiaStore` must pass, with the `it` or `test` of Jest, Vitest or `node:test`.
 * Each test makes its own stores, starts and stops them, and uses fresh keys. Those of a shared kind must see the
 * same records, as two instances of an app would.
 *
 * @example
 * describe('MyStore', () => testStoreContract(it, () => new MyStore(client)));
 */
export function testStoreContract(
  it: (name: string, test: () => Promise<void>) => unknown,
  createStore: () => GuardiaStore | Promise<GuardiaStore>,
  { shortTtlMs = 500 }: StoreContractOptions = {},
): void {
  for (const [name, check] of Object.entries({ ...writeRules, ...textRules, ...expiryRules, ...raceRules })) {
    it(name, async () => {
      const store = await createStore();
      const peer = store.shared ? await createStore() : store;
      const instances = new Set([store, peer]);
      try {
        for (const instance of instances) await instance.start?.();
        await check({ store, peer, key: `contract:${randomUUID()}`, shortTtlMs });
      } finally {
        for (const instance of instances) await instance.stop?.();
      }
    });
  }
}
