import { assertRecord, inserted, newRecord, TTL_MS, type Rules } from './rule.js';

const VALUES = [
  '',
  ' padded ',
  'null',
  '007',
  '{"b": 1.0, "a": 9007199254740993}',
  `'"\\%_?$1:a\r\n\t`,
  'ação 金 💸',
];

export const textRules: Rules = {
  async 'keeps any text exactly'({ store, key }) {
    for (const [index, value] of VALUES.entries()) {
      const record = await inserted(store, `${key}:${index}`, newRecord(value));
      assertRecord(await store.read(`${key}:${index}`), record);
    }
  },

  async 'keeps a value of two megabytes'({ store, key }) {
    const large = newRecord('é'.repeat(1024 * 1024));
    await store.replace(key, (await inserted(store, key)).revision, large, TTL_MS);
    assertRecord(await store.read(key), large);
    await store.remove(key, large.revision);
  },

  async 'keeps a revision of 64 characters'({ store, key }) {
    const record = await inserted(store, key, { revision: '1:2:'.padEnd(64, 'r'), value: 'value' });
    assertRecord(await store.read(key), record);
  },

  async 'tells keys apart by letter case and by their 128th character'({ store, key }) {
    const stem = key.padEnd(127, 'k');
    const records = new Map([`${stem}a`, `${stem}A`, `${stem}_`, stem].map((each) => [each, newRecord()]));
    for (const [each, record] of records) await inserted(store, each, record);
    for (const [each, record] of records) assertRecord(await store.read(each), record);
  },
};
