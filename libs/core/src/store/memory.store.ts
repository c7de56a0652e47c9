import { positiveInteger } from '../errors/setup.error.js';
import { ExpiryHeap, type Expiring } from './expiry-heap.js';
import type { GuardiaStore, StoredRecord } from './guardia-store.js';

export interface MemoryStoreOptions {
  /** Default: 100,000. */
  readonly maxRecords?: number;
  /** The size of all keys, revisions and values, at two bytes a character. Default: 128 MiB. */
  readonly maxBytes?: number;
}

interface Entry extends Expiring {
  readonly key: string;
  readonly record: StoredRecord;
  readonly bytes: number;
}

// The rest is kept for records that grow: a request that was let in needs room for its response.
const SHARE_FOR_NEW_KEYS = 0.9;
const SWEEP_PER_WRITE = 8;
const SWEEP_PER_TICK = 1000;
const TICK_MS = 1000;

/**
 * Keeps records in this process: for development, tests and a single instance that may forget on restart.
 * When full it refuses writes, since dropping a live record would let a retry write twice.
 */
export class MemoryStore implements GuardiaStore {
  readonly shared = false;
  private readonly entries = new Map<string, Entry>();
  private readonly byExpiry = new ExpiryHeap<Entry>();
  private readonly maxRecords: number;
  private readonly maxBytes: number;
  private bytes = 0;
  private sweeper: NodeJS.Timeout | undefined;

  constructor({ maxRecords = 100_000, maxBytes = 128 * 1024 * 1024 }: MemoryStoreOptions = {}) {
    this.maxRecords = positiveInteger('maxRecords of MemoryStore', maxRecords);
    this.maxBytes = positiveInteger('maxBytes of MemoryStore', maxBytes);
  }

  /** How many records it holds, counting expired ones that are not yet removed. */
  get size(): number {
    return this.entries.size;
  }

  async read(key: string): Promise<StoredRecord | undefined> {
    return this.live(key)?.record;
  }

  async insert(key: string, record: StoredRecord, ttlMs: number): Promise<StoredRecord | undefined> {
    const present = this.live(key);
    if (!present) this.write(key, record, ttlMs);
    return present?.record;
  }

  async replace(
    key: string,
    expectedRevision: string,
    record: StoredRecord,
    ttlMs: number,
  ): Promise<boolean> {
    const present = this.live(key);
    if (present?.record.revision !== expectedRevision) return false;
    this.write(key, record, ttlMs, present);
    return true;
  }

  async remove(key: string, expectedRevision: string): Promise<boolean> {
    const present = this.live(key);
    if (present?.record.revision !== expectedRevision) return false;
    this.drop(present);
    return true;
  }

  start(): void {
    this.sweeper ??= setInterval(() => this.sweep(SWEEP_PER_TICK), TICK_MS).unref();
  }

  stop(): void {
    clearInterval(this.sweeper);
    this.sweeper = undefined;
  }

  private live(key: string): Entry | undefined {
    const entry = this.entries.get(key);
    if (!entry || entry.expiresAtMs > Date.now()) return entry;
    this.drop(entry);
    return undefined;
  }

  private write(key: string, { revision, value }: StoredRecord, ttlMs: number, replaced?: Entry): void {
    const bytes = 2 * (key.length + revision.length + value.length);
    if (replaced) this.drop(replaced);
    while (!this.fits(bytes, replaced !== undefined)) {
      if (this.sweep(1) > 0) continue;
      if (replaced) this.keep(replaced);
      throw new Error(
        `The memory store is full, with ${this.size} records and ${this.bytes} bytes. Raise its maxRecords or maxBytes, or use a TypeOrmStore or a RedisStore.`,
      );
    }
    this.sweep(SWEEP_PER_WRITE);
    this.keep({ key, record: { revision, value }, bytes, expiresAtMs: Date.now() + ttlMs, position: 0 });
  }

  private fits(bytes: number, replacing: boolean): boolean {
    const maxBytes = replacing ? this.maxBytes : this.maxBytes * SHARE_FOR_NEW_KEYS;
    return this.size < this.maxRecords && this.bytes + bytes <= maxBytes;
  }

  /** Removes up to `limit` expired records, and says how many. */
  private sweep(limit: number): number {
    const nowMs = Date.now();
    for (let removed = 0; removed < limit; removed++) {
      const { first } = this.byExpiry;
      if (!first || first.expiresAtMs > nowMs) return removed;
      this.drop(first);
    }
    return limit;
  }

  private keep(entry: Entry): void {
    this.entries.set(entry.key, entry);
    this.byExpiry.add(entry);
    this.bytes += entry.bytes;
  }

  private drop(entry: Entry): void {
    this.entries.delete(entry.key);
    this.byExpiry.delete(entry);
    this.bytes -= entry.bytes;
  }
}
