import type { GuardiaStore, StoredRecord } from './guardia-store.js';

/** Keeps records in this process: for development, tests and a single instance that may forget on restart. */
export class MemoryStore implements GuardiaStore {
  readonly shared = false;
  private readonly entries = new Map<string, { record: StoredRecord; expiresAtMs: number }>();

  async read(key: string): Promise<StoredRecord | undefined> {
    return this.live(key);
  }

  async insert(key: string, record: StoredRecord, ttlMs: number): Promise<StoredRecord | undefined> {
    const existing = this.live(key);
    if (!existing) this.entries.set(key, { record, expiresAtMs: Date.now() + ttlMs });
    return existing;
  }

  async replace(
    key: string,
    expectedRevision: string,
    record: StoredRecord,
    ttlMs: number,
  ): Promise<boolean> {
    if (this.live(key)?.revision !== expectedRevision) return false;
    this.entries.set(key, { record, expiresAtMs: Date.now() + ttlMs });
    return true;
  }

  async remove(key: string, expectedRevision: string): Promise<boolean> {
    return this.live(key)?.revision === expectedRevision && this.entries.delete(key);
  }

  private live(key: string): StoredRecord | undefined {
    const entry = this.entries.get(key);
    if (entry && entry.expiresAtMs > Date.now()) return entry.record;
    this.entries.delete(key);
    return undefined;
  }
}
