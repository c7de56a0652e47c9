import type { StoredEvent } from './stored-event.js';

/** An order key that this relay has leased. */
export interface LeasedKey {
  readonly keyHash: number;
  /** The event that has failed before, and how often. */
  readonly failedSequence?: number;
  readonly attempts?: number;
}

export interface KeyFailure {
  readonly keyHash: number;
  readonly sequence: number;
  readonly attempts: number;
  readonly cause: string;
  /** `undefined` makes the event a dead letter. */
  readonly retryInMs: number | undefined;
}

/**
 * One destination's events, as one relay sees them. A key is free unless it is leased, waits for a retry, or has a
 * dead letter. No method leaves a transaction open, and each may be repeated after a failure.
 */
export interface RelayQueue {
  /** The next keys that have events, by rising hash. Its cost does not depend on how many events each has. */
  keysAfter(keyHash: number, limit: number): Promise<{ keyHash: number; isFree: boolean }[]>;
  /** Leases those that are still free. */
  leaseFree(keyHashes: readonly number[]): Promise<LeasedKey[]>;
  /** Leases keys whose retry is due or whose lease has run out. */
  leaseDue(limit: number): Promise<LeasedKey[]>;
  renew(keyHashes: readonly number[]): Promise<unknown>;
  /** The first events of each key, in any order. */
  read(keyHashes: readonly number[], limitPerKey: number): Promise<StoredEvent[]>;
  remove(sequences: readonly number[]): Promise<unknown>;
  /** Frees the keys, and forgets their failures. */
  release(keyHashes: readonly number[]): Promise<unknown>;
  postpone(failures: readonly KeyFailure[]): Promise<unknown>;
  /** Ends all leases of this relay, and keeps their failures. */
  handBack(): Promise<unknown>;
}
