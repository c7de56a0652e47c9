import assert from 'node:assert/strict';
import type { GuardiaStore, StoredRecord } from '#core';
import { outlive } from './expiry.rules.js';
import { assertRecord, inserted, newRecord, TTL_MS, type Rules, type Subject } from './rule.js';

const RACERS = 20;

/** Runs the racers at once, half on each instance, and returns the record of the only one that won. */
async function soleWinner(
  { store, peer }: Subject,
  attempt: (instance: GuardiaStore, record: StoredRecord, index: number) => Promise<boolean>,
): Promise<StoredRecord> {
  const records = Array.from({ length: RACERS }, (_, index) => newRecord(`racer ${index}`));
  const won = await Promise.all(
    records.map((record, index) => attempt(index % 2 ? peer : store, record, index)),
  );
  const [winner, ...others] = records.filter((_, index) => won[index]);
  assert.ok(winner, 'No racer won.');
  assert.equal(others.length, 0, `${others.length + 1} racers won.`);
  return winner;
}

async function raceInserts(subject: Subject): Promise<void> {
  const seen: StoredRecord[] = [];
  const winner = await soleWinner(subject, async (instance, record) => {
    const present = await instance.insert(subject.key, record, TTL_MS);
    if (present) seen.push(present);
    return present === undefined;
  });
  for (const present of seen) assertRecord(present, winner);
  assertRecord(await subject.store.read(subject.key), winner);
}

export const raceRules: Rules = {
  'lets one of many racing inserts win, and shows its record to the others': raceInserts,

  async 'lets one of many racing inserts take over an expired record'(subject) {
    await inserted(subject.store, subject.key, newRecord(), subject.shortTtlMs);
    await outlive(subject.shortTtlMs);
    await raceInserts(subject);
  },

  async 'lets one of many racing replacements win'(subject) {
    const { store, key } = subject;
    const { revision } = await inserted(store, key);
    const winner = await soleWinner(subject, (instance, record) =>
      instance.replace(key, revision, record, TTL_MS),
    );
    assertRecord(await store.read(key), winner);
  },

  async 'lets one of many racing removals and replacements win'(subject) {
    const { store, key } = subject;
    const { revision } = await inserted(store, key);
    await soleWinner(subject, (instance, record, index) =>
      index % 4 < 2 ? instance.remove(key, revision) : instance.replace(key, revision, record, TTL_MS),
    );
  },
};
