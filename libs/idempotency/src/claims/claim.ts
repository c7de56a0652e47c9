import type { AmbientTransaction } from '#core';
import type { IdempotencyRecord } from '../records/idempotency-record.js';

/** What stands in the way of a claim: a record, or `busy` while another instance's transaction holds the key. */
export type TakenKey = IdempotencyRecord | 'busy';

/** The right to run a handler under a key. It ends with one call of `complete` or of `free`. */
export interface Claim {
  /** Present if the handler's writes commit with the record. */
  readonly transaction?: AmbientTransaction;
  /** Lets the transaction tell the reads of pipes from those of the handler. */
  watchHandler?(hasStarted: () => boolean): void;
  discardWrites?(): Promise<void>;
  /** Gives what is there if the writes were discarded and another has taken the key since. */
  complete(record: IdempotencyRecord): Promise<TakenKey | undefined>;
  /** Never rejects. */
  free(): Promise<void>;
}

export type ClaimResult = { readonly claim: Claim } | { readonly takenKey: TakenKey };

/** Starts the keys that are made up for requests with none. They get the same transaction, and leave no record. */
export const KEYLESS = 'keyless:';

/** Claims keys for one handler. */
export interface Claimant {
  /** Rejects with the 503 if the store cannot be reached. `onEnd` is called once the store knows how a claim ended. */
  claim(key: string, fingerprint: string, onEnd?: () => void): Promise<ClaimResult>;
}
