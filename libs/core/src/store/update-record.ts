import { randomUUID } from 'node:crypto';
import type { GuardiaStore } from './guardia-store.js';
import { storeUnavailable } from './store.errors.js';

/** The value to write with its lifetime, or `null` to remove the record. */
export type RecordChange = { readonly value: string; readonly ttlMs: number } | null;

// Each lost round means that another writer won, so this bounds only extreme contention on one key.
const MAX_ROUNDS = 200;

function refuse(cause: unknown): never {
  throw storeUnavailable(cause);
}

/** Reads, decides and writes as one step, trying again after a race. What `decide` throws passes through. */
export async function updateRecord(
  store: GuardiaStore,
  key: string,
  decide: (value: string | undefined) => RecordChange,
): Promise<void> {
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const current = await store.read(key).catch(refuse);
    const change = decide(current?.value);
    if (await write(store, key, current?.revision, change).catch(refuse)) return;
  }
  refuse(new Error(`The record ${key} kept changing.`));
}

async function write(
  store: GuardiaStore,
  key: string,
  revision: string | undefined,
  change: RecordChange,
): Promise<boolean> {
  if (change === null) return revision === undefined || store.remove(key, revision);
  const record = { revision: randomUUID(), value: change.value };
  if (revision !== undefined) return store.replace(key, revision, record, change.ttlMs);
  return (await store.insert(key, record, change.ttlMs)) === undefined;
}
