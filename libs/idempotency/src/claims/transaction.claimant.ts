import { randomUUID } from 'node:crypto';
import { Logger } from '@nestjs/common';
import {
  storeUnavailable,
  type AmbientTransaction,
  type KeyTaken,
  type StoredRecord,
  type StoreTransactions,
} from '#core';
import type { Policy } from '../policy.js';
import type { IdempotencyRecord } from '../records/idempotency-record.js';
import type { RecordCodec } from '../records/record-codec.js';
import { KEYLESS, type Claim, type Claimant, type ClaimResult, type TakenKey } from './claim.js';

/** Claims keys in a transaction that the handler's writes share. */
export class TransactionClaimant implements Claimant {
  private useWasChecked = false;

  constructor(
    private readonly transactions: StoreTransactions,
    private readonly codec: RecordCodec,
    private readonly policy: Policy,
  ) {}

  async claim(key: string, fingerprint: string, onEnd?: () => void): Promise<ClaimResult> {
    const { codec, policy } = this;
    const stored = (record: IdempotencyRecord): StoredRecord => ({
      revision: randomUUID(),
      value: codec.encode(key, record),
    });
    const takenKeyOf = (taken: KeyTaken): TakenKey =>
      taken === 'busy' ? taken : codec.decode(key, taken.value);
    const result = await this.transactions
      .claim(key, stored({ state: 'running', fingerprint }), policy.isolationLevel)
      .catch((error: unknown) => Promise.reject(storeUnavailable(error)));
    if ('taken' in result) return { takenKey: takenKeyOf(result.taken) };
    const held = result.claim;
    const release = (): Promise<void> => held.release().finally(onEnd);
    const claim: Claim = {
      transaction: held.transaction,
      watchHandler: (hasStarted) => held.watchHandler(hasStarted),
      discardWrites: () => held.discardWrites(),
      complete: async (record) => {
        try {
          if (!held.transaction.hasEnded) this.checkUse(held.transaction);
          const taken = await held.commit(
            key.startsWith(KEYLESS) ? undefined : stored(record),
            policy.retentionMs,
          );
          return taken && takenKeyOf(taken);
        } finally {
          await release();
        }
      },
      free: release,
    };
    return { claim };
  }

  /** A store on a second data source, even of the same database, shares nothing with the handler. */
  private checkUse({ wasUsed }: AmbientTransaction): void {
    if (this.useWasChecked) return;
    this.useWasChecked = true;
    if (wasUsed) return;
    new Logger('Guardia').warn(
      `${this.policy.place} succeeded with no statement in its shared transaction. If it writes, a retry after a crash can write again: create TypeOrmStore with the DataSource that the handler uses.`,
    );
  }
}
