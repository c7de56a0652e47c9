import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import type { GuardiaStore, StoredRecord } from '#core';

/** What one rule is checked on. */
export interface Subject {
  readonly store: GuardiaStore;
  /** A second instance on the same records; the same one for a store that is not shared. */
  readonly peer: GuardiaStore;
  /** A key that nothing else uses. */
  readonly key: string;
  /** A lifetime that the rule can wait out. */
  readonly shortTtlMs: number;
}

/** Checks by the sentence that they prove. */
export type Rules = Readonly<Record<string, (subject: Subject) => Promise<void>>>;

export const TTL_MS = 60_000;

export function newRecord(value = 'value'): StoredRecord {
  return { revision: randomUUID(), value };
}

/** Compares by field, since a store may return its own class. */
export function assertRecord(actual: StoredRecord | undefined, expected: StoredRecord): void {
  assert.equal(
    actual?.revision,
    expected.revision,
    'The store returned no record, or one of another revision.',
  );
  assert.ok(actual.value === expected.value, 'The store returned another value than was written.');
}

export async function inserted(
  store: GuardiaStore,
  key: string,
  record = newRecord(),
  ttlMs = TTL_MS,
): Promise<StoredRecord> {
  assert.equal(await store.insert(key, record, ttlMs), undefined, 'An insert on a free key was refused.');
  return record;
}
