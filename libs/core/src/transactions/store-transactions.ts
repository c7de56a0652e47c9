import type { GuardiaStore, StoredRecord } from '../store/guardia-store.js';
import type { AmbientTransaction } from './ambient-transaction.js';

/** How much a transaction sees of others that run beside it. */
export type IsolationLevel = 'READ COMMITTED' | 'REPEATABLE READ' | 'SERIALIZABLE';

/** Why a key cannot be claimed: its record, or `busy` while another instance's transaction holds it. */
export type KeyTaken = StoredRecord | 'busy';

/** A key that is held by an open transaction. A crash frees it together with the transaction's writes. */
export interface TransactionalClaim {
  readonly transaction: AmbientTransaction;
  /** Tells the reads of pipes from those of the handler, so that they do not fix the handler's snapshot. */
  watchHandler(hasStarted: () => boolean): void;
  /** Rolls the writes back. Never rejects. */
  discardWrites(): Promise<void>;
  /** Commits the record, if any, with the writes unless they were discarded. Only then can the key be taken. */
  commit(record: StoredRecord | undefined, ttlMs: number): Promise<KeyTaken | undefined>;
  /** Rolls back what is not committed, and lets go of the key. Never rejects. */
  release(): Promise<void>;
}

/** What a store in the app's own database can do beyond `GuardiaStore`. */
export interface StoreTransactions {
  /** Called at start-up for each `place` that shares a transaction. Throws a `SetupError` if that cannot work. */
  require(place: string): void;
  /** Never waits for the key's holder. This instance's duplicates are shown `record` while the claim lasts. */
  claim(
    key: string,
    record: StoredRecord,
    isolationLevel?: IsolationLevel,
  ): Promise<{ readonly claim: TransactionalClaim } | { readonly taken: KeyTaken }>;
  /** The store on the connection of the caller's shared transaction, if there is one. Its writes commit with that. */
  joinedStore(): GuardiaStore | undefined;
  /** Called at start-up with the app's providers, among which are those of other transaction libraries. */
  cooperateWith(providers: Iterable<AppProvider>): void;
}

/** A provider in Nest's container. */
export interface AppProvider {
  readonly metatype: unknown;
  readonly instance: unknown;
}

const TRANSACTIONS = Symbol.for('nestjs-guardia.store-transactions');

export function offerTransactions(store: GuardiaStore, transactions: StoreTransactions): void {
  Object.defineProperty(store, TRANSACTIONS, { value: transactions });
}

export function transactionsOf(store: GuardiaStore): StoreTransactions | undefined {
  return (store as { [TRANSACTIONS]?: StoreTransactions })[TRANSACTIONS];
}
