import assert from 'node:assert/strict';
import { assertRecord, inserted, newRecord, TTL_MS, type Rules } from './rule.js';

export const writeRules: Rules = {
  async 'reads an absent key as undefined'({ store, key }) {
    assert.equal(await store.read(key), undefined);
  },

  async 'shows an inserted record to every instance'({ store, peer, key }) {
    const record = await inserted(store, key);
    assertRecord(await store.read(key), record);
    assertRecord(await peer.read(key), record);
  },

  async 'answers an insert on a taken key with the record that is there'({ store, peer, key }) {
    const first = await inserted(store, key);
    assertRecord(await peer.insert(key, newRecord('second'), TTL_MS), first);
    assertRecord(await store.read(key), first);
  },

  async 'replaces a record that has the expected revision'({ store, peer, key }) {
    const [first, second] = [await inserted(store, key), newRecord('second')];
    assertRecord(await store.read(key), first);
    assert.equal(await peer.replace(key, first.revision, second, TTL_MS), true);
    assertRecord(await store.read(key), second);
  },

  async 'replaces a record with itself'({ store, key }) {
    const record = await inserted(store, key);
    assert.equal(await store.replace(key, record.revision, record, TTL_MS), true);
    assert.equal(await store.replace(key, record.revision, record, TTL_MS), true);
  },

  async 'removes a record that has the expected revision'({ store, peer, key }) {
    const { revision } = await inserted(store, key);
    assert.equal(await peer.remove(key, revision), true);
    assert.equal(await store.read(key), undefined);
    await inserted(store, key);
  },

  async 'fences a writer with any other revision'({ store, key }) {
    const record = await inserted(store, key, { revision: 'rev-a1', value: 'value' });
    for (const other of ['rev-b1', 'REV-A1', 'rev-a', 'rev-a1v', 'rev-a%']) {
      assert.equal(await store.replace(key, other, newRecord(), TTL_MS), false, `${other} replaced rev-a1.`);
      assert.equal(await store.remove(key, other), false, `${other} removed rev-a1.`);
    }
    assertRecord(await store.read(key), record);
  },

  async 'neither replaces nor removes an absent key'({ store, key }) {
    assert.equal(await store.replace(key, 'any', newRecord(), TTL_MS), false);
    assert.equal(await store.remove(key, 'any'), false);
    assert.equal(await store.read(key), undefined);
  },
};
