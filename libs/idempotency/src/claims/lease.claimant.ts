import { randomUUID } from 'node:crypto';
import { storeUnavailable, type StoredRecord } from '#core';
import type { IdempotencyRecord } from '../records/idempotency-record.js';
import type { Claimant, ClaimResult } from './claim.js';
import { Lease, type LeaseTerms } from './lease.js';

/** Claims keys with leases, on any store. */
export class LeaseClaimant implements Claimant {
  /** A lease can run out under a living owner. That owner at least knows better than to take it over. */
  private readonly running = new Map<string, IdempotencyRecord>();

  constructor(private readonly terms: LeaseTerms) {}

  async claim(key: string, fingerprint: string, onEnd?: () => void): Promise<ClaimResult> {
    const { store, codec, policy } = this.terms;
    const own = this.running.get(key);
    if (own) return { takenKey: own };
    const record = { state: 'running', fingerprint } as const;
    const held = { revision: randomUUID(), value: codec.encode(key, record) };
    let present: StoredRecord | undefined;
    try {
      present = await store.insert(key, held, policy.leaseMs);
    } catch (error) {
      throw storeUnavailable(error);
    }
    if (present) return { takenKey: codec.decode(key, present.value) };
    this.running.set(key, record);
    const settled = (): void => {
      if (this.running.get(key) === record) this.running.delete(key);
      onEnd?.();
    };
    return { claim: new Lease(this.terms, key, held, settled) };
  }
}
