/** A value in the store. */
export interface StoredRecord {
  /** Up to 64 ASCII characters that name this write. Changes are conditional on it, which fences a late writer. */
  readonly revision: string;
  /** Well-formed text with no NUL, opaque to the store. */
  readonly value: string;
}

/**
 * Expiring records with compare-and-set, for idempotency, debug limits and locks.
 *
 * Each method is one atomic step, also between instances. An expired record counts as absent, by the store's own
 * clock. Keys are up to 128 ASCII characters. A store that cannot be reached rejects.
 */
export interface GuardiaStore {
  /** Whether other instances of the app see the same records. */
  readonly shared: boolean;
  read(key: string): Promise<StoredRecord | undefined>;
  /** Writes the record if the key is absent, and resolves to `undefined`. Otherwise resolves to what is there. */
  insert(key: string, record: StoredRecord, ttlMs: number): Promise<StoredRecord | undefined>;
  /** Writes the record, with a new lifetime, if the key holds `expectedRevision`. */
  replace(key: string, expectedRevision: string, record: StoredRecord, ttlMs: number): Promise<boolean>;
  /** Removes the record if the key holds `expectedRevision`. */
  remove(key: string, expectedRevision: string): Promise<boolean>;
  /** Called when the app starts, if a route needs the store: the place to check the set-up and begin clean-up. */
  start?(): void | Promise<void>;
  /** Called when the app shuts down. */
  stop?(): void | Promise<void>;
}
