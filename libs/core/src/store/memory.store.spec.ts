import fc from 'fast-check';
import { MemoryStore } from './memory.store.js';

const record = (revision: string, length = 0) => ({ revision, value: 'v'.repeat(length) });

describe('MemoryStore', () => {
  beforeEach(() => void jest.useFakeTimers());
  afterEach(() => void jest.useRealTimers());

  it('refuses a new key past maxRecords, and keeps serving the live ones', async () => {
    const store = new MemoryStore({ maxRecords: 2 });
    await store.insert('a', record('1'), 1000);
    await store.insert('b', record('2'), 1000);
    await expect(store.insert('c', record('3'), 1000)).rejects.toThrow(/full, with 2 records.*maxRecords/);
    expect(await store.insert('a', record('4'), 1000)).toEqual(record('1'));
    expect(await store.replace('b', '2', record('5'), 1000)).toBe(true);
  });

  it('refuses new keys while there is still room for a claim to become a response', async () => {
    const store = new MemoryStore({ maxBytes: 2000 });
    await store.insert('a', record('1', 898), 1000);
    await expect(store.insert('b', record('2'), 1000)).rejects.toThrow('full');
    expect(await store.replace('a', '1', record('3', 998), 1000)).toBe(true);
  });

  it('keeps the old record when its replacement does not fit', async () => {
    const store = new MemoryStore({ maxBytes: 2000 });
    await store.insert('a', record('1'), 1000);
    await expect(store.replace('a', '1', record('2', 999), 1000)).rejects.toThrow('full');
    expect(await store.read('a')).toEqual(record('1'));
  });

  it('removes expired records a few at a time as it is written to', async () => {
    const store = new MemoryStore();
    for (let index = 0; index < 100; index++) await store.insert(`old${index}`, record('1'), 10);
    jest.advanceTimersByTime(10);
    await store.insert('new', record('1'), 10);
    expect(store.size).toBe(93);
  });

  it('removes expired records in batches while idle, until it is stopped', async () => {
    const store = new MemoryStore();
    store.start();
    await store.insert('live', record('1'), 60_000);
    for (let index = 0; index < 2500; index++) await store.insert(`old${index}`, record('1'), 10);
    const sizes = [1, 2, 3, 4].map(() => (jest.advanceTimersByTime(1000), store.size));
    expect(sizes).toEqual([1501, 501, 1, 1]);
    store.stop();
    expect(jest.getTimerCount()).toBe(0);
  });

  it('is not changed through the record that it was given', async () => {
    const [store, given] = [new MemoryStore(), record('1')];
    await store.insert('a', given, 1000);
    given.value = 'changed';
    expect(await store.read('a')).toEqual(record('1'));
  });

  it.each([{ maxRecords: 0 }, { maxBytes: NaN }])('refuses the options %p', (options) => {
    expect(() => new MemoryStore(options)).toThrow(/max\w+ of MemoryStore.*positive whole number/);
  });

  it('is full exactly when its live records fill it, whatever order they expire in', async () => {
    const step = fc.record({
      key: fc.nat(40).map(String),
      removes: fc.nat(5).map((value) => value === 0),
      ttlMs: fc.integer({ min: 1, max: 200 }),
      waitMs: fc.nat(4),
    });
    const property = fc.asyncProperty(fc.array(step, { minLength: 200, maxLength: 300 }), async (steps) => {
      const store = new MemoryStore({ maxRecords: 15 });
      const expiries = new Map<string, number>();
      for (const { key, removes, ttlMs, waitMs } of steps) {
        jest.advanceTimersByTime(waitMs);
        for (const [each, atMs] of expiries) if (atMs <= Date.now()) expiries.delete(each);
        if (removes) {
          expect(await store.remove(key, '1')).toBe(expiries.delete(key));
          continue;
        }
        const fits = expiries.has(key) || expiries.size < 15;
        const write = expiries.has(key)
          ? store.replace(key, '1', record('1'), ttlMs)
          : store.insert(key, record('1'), ttlMs).then((present) => !present);
        expect(await write.catch(() => 'full')).toBe(fits || 'full');
        if (fits) expiries.set(key, Date.now() + ttlMs);
      }
    });
    await fc.assert(property, { seed: 4, numRuns: 30 });
  });
});
