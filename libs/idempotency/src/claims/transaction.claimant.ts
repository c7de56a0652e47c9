import { randomUUID } from 'node:crypto';
import { storeUnavailable, type KeyTaken, type StoredRecord, type StoreTransactions } from '#core';
import type { Policy } from '../policy.js';
import type { IdempotencyRecord } from '../records/idempotency-record.js';
import type { RecordCodec } from '../records/record-codec.js';
import type { Claim, Claimant, ClaimResult, Obstacle } from './claim.js';

/** Claims keys in a transaction that the handler's writes share. */
export class TransactionClaimant implements Claimant {
  constructor(
    private readonly transactions: StoreTransactions,
    private readonly codec: RecordCodec,
    private readonly policy: Policy,
  ) {}

  async claim(key: string, fingerprint: string): Promise<ClaimResult> {
    const { codec, policy } = this;
    const stored = (record: IdempotencyRecord): StoredRecord => ({
      revision: randomUUID(),
      value: codec.encode(key, record),
    });
    const obstacleOf = (taken: KeyTaken): Obstacle =>
      taken === 'busy' ? taken : codec.decode(key, taken.value);
    const result = await this.transactions
      .claim(key, stored({ state: 'running', fingerprint }), policy.isolationLevel)
      .catch((error: unknown) => Promise.reject(storeUnavailable(error)));
    if ('taken' in result) return { obstacle: obstacleOf(result.taken) };
    const held = result.claim;
    const claim: Claim = {
      transaction: held.transaction,
      discardWrites: () => held.discardWrites(),
      async complete(record) {
        try {
          const taken = await held.commit(stored(record), policy.retentionMs);
          return taken && obstacleOf(taken);
        } finally {
          await held.release();
        }
      },
      free: () => held.release(),
    };
    return { claim };
  }
}
