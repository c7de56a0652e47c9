import { randomUUID } from 'node:crypto';
import { storeUnavailable, type StoredRecord } from '#core';
import type { Claimant, ClaimResult } from './claim.js';
import { Lease, type LeaseTerms } from './lease.js';

/** Claims keys with leases, on any store. */
export class LeaseClaimant implements Claimant {
  constructor(private readonly terms: LeaseTerms) {}

  async claim(key: string, fingerprint: string): Promise<ClaimResult> {
    const { store, codec, policy } = this.terms;
    const held = { revision: randomUUID(), value: codec.encode(key, { state: 'running', fingerprint }) };
    let present: StoredRecord | undefined;
    try {
      present = await store.insert(key, held, policy.leaseMs);
    } catch (error) {
      throw storeUnavailable(error);
    }
    return present
      ? { obstacle: codec.decode(key, present.value) }
      : { claim: new Lease(this.terms, key, held) };
  }
}
