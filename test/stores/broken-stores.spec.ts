import { setImmediate as nextTurn } from 'node:timers/promises';
import { MemoryStore, type GuardiaStore } from '#core';
import { testStoreContract } from 'nestjs-guardia/testing';

type Flaw = (sound: MemoryStore) => Partial<GuardiaStore>;

/** The names of the contract's tests that fail on a memory store with one flaw. */
async function failures(flaw: Flaw): Promise<string[]> {
  const create = (): GuardiaStore => {
    const sound = new MemoryStore();
    return {
      shared: false,
      read: sound.read.bind(sound),
      insert: sound.insert.bind(sound),
      replace: sound.replace.bind(sound),
      remove: sound.remove.bind(sound),
      ...flaw(sound),
    };
  };
  const runs: Promise<string[]>[] = [];
  const run = (name: string, test: () => Promise<void>) =>
    runs.push(
      test().then(
        () => [],
        () => [name],
      ),
    );
  testStoreContract(run, create, { shortTtlMs: 100 });
  return (await Promise.all(runs)).flat();
}

const overwrite = async (sound: MemoryStore, ...[key, record, ttlMs]: Parameters<GuardiaStore['insert']>) => {
  const present = await sound.insert(key, record, ttlMs);
  if (present) await sound.replace(key, present.revision, record, ttlMs);
};

const FLAWS: [string, RegExp, Flaw][] = [
  ['claims to be shared and is not', /every instance/, () => ({ shared: true })],
  [
    'checks, then inserts',
    /racing inserts win/,
    (sound) => ({
      async insert(key, record, ttlMs) {
        const present = await sound.read(key);
        await nextTurn();
        if (!present) await overwrite(sound, key, record, ttlMs);
        return present;
      },
    }),
  ],
  [
    'checks, then replaces',
    /racing replacements/,
    (sound) => ({
      async replace(key, expected, record, ttlMs) {
        if ((await sound.read(key))?.revision !== expected) return false;
        await nextTurn();
        await overwrite(sound, key, record, ttlMs);
        return true;
      },
    }),
  ],
  [
    'removes any revision',
    /fences/,
    (sound) => ({
      remove: async (key) => sound.remove(key, (await sound.read(key))?.revision ?? ''),
    }),
  ],
  [
    'compares revisions without case',
    /fences/,
    (sound) => ({
      replace: (key, expected, record, ttlMs) => sound.replace(key, expected.toLowerCase(), record, ttlMs),
    }),
  ],
  [
    'counts only changed rows',
    /with itself/,
    (sound) => ({
      replace: async (key, expected, record, ttlMs) =>
        (await sound.replace(key, expected, record, ttlMs)) && expected !== record.revision,
    }),
  ],
  [
    'never expires',
    /expired record as absent/,
    (sound) => ({
      insert: (key, record) => sound.insert(key, record, Infinity),
    }),
  ],
  [
    'drops the lifetime on a replacement',
    /new lifetime/,
    (sound) => ({
      replace: (key, expected, record) => sound.replace(key, expected, record, Infinity),
    }),
  ],
  [
    'keeps lifetimes in 32 bits',
    /32 bits/,
    (sound) => ({
      insert: (key, record, ttlMs) => sound.insert(key, record, ttlMs | 0),
    }),
  ],
  [
    'compares keys without case',
    /keys apart/,
    (sound) => ({
      read: (key) => sound.read(key.toLowerCase()),
      insert: (key, record, ttlMs) => sound.insert(key.toLowerCase(), record, ttlMs),
    }),
  ],
  [
    'cuts values at 64 KB',
    /two megabytes/,
    (sound) => ({
      replace: (key, expected, { revision, value }, ttlMs) =>
        sound.replace(key, expected, { revision, value: value.slice(0, 65_535) }, ttlMs),
    }),
  ],
  [
    'stores Latin-1',
    /any text/,
    (sound) => ({
      insert: (key, { revision, value }, ttlMs) =>
        sound.insert(key, { revision, value: Buffer.from(value, 'latin1').toString('latin1') }, ttlMs),
    }),
  ],
];

describe('testStoreContract', () => {
  it('passes the store that the flaws are put into', async () => {
    expect(await failures(() => ({}))).toEqual([]);
  });

  it.each(FLAWS)('catches a store that %s', async (_flaw, failedTest, flaw) => {
    expect(await failures(flaw)).toContainEqual(expect.stringMatching(failedTest));
  });
});
