import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { assertRecord, inserted, newRecord, TTL_MS, type Rules } from './rule.js';

const DAYS_30_MS = 30 * 24 * 60 * 60 * 1000;

export function outlive(ttlMs: number): Promise<void> {
  return sleep(ttlMs * 1.2);
}

export const expiryRules: Rules = {
  async 'treats an expired record as absent in every method'({ store, key, shortTtlMs }) {
    // One key a method, since the first one to meet an expired record may remove it.
    const record = newRecord();
    for (const name of ['read', 'replace', 'remove', 'insert'])
      await inserted(store, key + name, record, shortTtlMs);
    await outlive(shortTtlMs);
    assert.equal(await store.read(`${key}read`), undefined);
    assert.equal(await store.replace(`${key}replace`, record.revision, newRecord(), TTL_MS), false);
    assert.equal(await store.remove(`${key}remove`, record.revision), false);
    const successor = await inserted(store, `${key}insert`);
    assertRecord(await store.read(`${key}insert`), successor);
  },

  async 'gives a replaced record its new lifetime, longer or shorter'({ store, key, shortTtlMs }) {
    const [record, renewed] = [await inserted(store, `${key}shorter`), newRecord()];
    assert.equal(await store.replace(`${key}shorter`, record.revision, newRecord(), shortTtlMs), true);
    await inserted(store, `${key}longer`, renewed, shortTtlMs);
    assert.equal(await store.replace(`${key}longer`, renewed.revision, renewed, TTL_MS), true);
    await outlive(shortTtlMs);
    assert.equal(await store.read(`${key}shorter`), undefined);
    assertRecord(await store.read(`${key}longer`), renewed);
  },

  async 'leaves the lifetime alone when it refuses a write'({ store, key, shortTtlMs }) {
    const record = await inserted(store, key);
    await store.insert(key, newRecord(), shortTtlMs);
    await store.replace(key, 'other', newRecord(), shortTtlMs);
    await outlive(shortTtlMs);
    assertRecord(await store.read(key), record);
  },

  async 'takes a lifetime past 32 bits of milliseconds'({ store, key }) {
    const record = await inserted(store, key, newRecord(), DAYS_30_MS);
    await sleep(20);
    assertRecord(await store.read(key), record);
    await store.remove(key, record.revision);
  },
};
