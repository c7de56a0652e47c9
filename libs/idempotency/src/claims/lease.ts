import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Logger } from '@nestjs/common';
import type { GuardiaStore, StoredRecord } from '#core';
import type { Policy } from '../policy.js';
import type { IdempotencyRecord } from '../records/idempotency-record.js';
import type { RecordCodec } from '../records/record-codec.js';
import type { Claim } from './claim.js';

const RENEWALS_PER_LEASE = 3;
const MAX_RETRY_PAUSE_MS = 500;
const MAX_REFUSALS = 3;

const logger = new Logger('Guardia');

const isAnswered = (write: Promise<unknown>): Promise<boolean> =>
  write.then(
    () => true,
    () => false,
  );

export interface LeaseTerms {
  readonly store: GuardiaStore;
  readonly codec: RecordCodec;
  readonly policy: Policy;
}

/** A claim that expires unless it is renewed. Each write names its revision, so a late owner changes nothing. */
export class Lease implements Claim {
  private renewal: NodeJS.Timeout | undefined = undefined;
  private ended = false;

  constructor(
    private readonly terms: LeaseTerms,
    private readonly key: string,
    private readonly held: StoredRecord,
    /** Called once the store knows how the claim ended. */
    private readonly onSettled: () => void,
  ) {
    this.renewLater();
  }

  /** The work is done, so a store that fails does not fail the response: the write goes on in the background. */
  async complete(record: IdempotencyRecord): Promise<undefined> {
    this.end();
    const result = this.stored(record);
    try {
      await this.write(result, this.terms.policy.retentionMs);
      this.onSettled();
    } catch (error) {
      this.warn(`The result is not stored yet, and is tried again: ${String(error)}`);
      void this.keepWriting(result, record).finally(this.onSettled);
    }
  }

  async free(): Promise<void> {
    this.end();
    try {
      await this.terms.store.remove(this.key, this.held.revision);
    } catch (error) {
      this.warn(`The key stays claimed until its lease ends: ${String(error)}`);
    }
    this.onSettled();
  }

  private stored(record: IdempotencyRecord): StoredRecord {
    return { revision: randomUUID(), value: this.terms.codec.encode(this.key, record) };
  }

  private end(): void {
    this.ended = true;
    clearTimeout(this.renewal);
  }

  private renewLater(): void {
    const { leaseMs } = this.terms.policy;
    this.renewal = setTimeout(() => void this.renew(), leaseMs / RENEWALS_PER_LEASE).unref();
  }

  private async renew(): Promise<void> {
    const stillHeld = await this.write(this.held, this.terms.policy.leaseMs).catch((error: unknown) => {
      this.warn(`The lease was not renewed: ${String(error)}`);
      return true;
    });
    if (stillHeld && !this.ended) this.renewLater();
  }

  private async write(record: StoredRecord, ttlMs: number): Promise<boolean> {
    const { store } = this.terms;
    if (await store.replace(this.key, this.held.revision, record, ttlMs)) return true;
    if (record === this.held && this.ended) return false;
    // The lease has run out. If nobody has taken the key since, it is not too late.
    const present = await store.insert(this.key, record, ttlMs);
    if (!present || present.revision === record.revision) return true;
    if (present.revision === this.held.revision) return this.write(record, ttlMs);
    if (record !== this.held || !this.ended) {
      this.warn('The lease ran out and a retry took the key over, so the handler has run twice.');
    }
    return false;
  }

  /**
   * A store can be up and still refuse a result, as one that is too large. The lease must not run out over that, so
   * the record is then stored without its response.
   */
  private async keepWriting(result: StoredRecord, record: IdempotencyRecord): Promise<void> {
    const { leaseMs, retentionMs } = this.terms.policy;
    const deadlineMs = performance.now() + retentionMs;
    for (let refusals = 0; performance.now() < deadlineMs;) {
      await sleep(Math.min(MAX_RETRY_PAUSE_MS, leaseMs / RENEWALS_PER_LEASE), undefined, { ref: false });
      if (await isAnswered(this.write(result, retentionMs))) return;
      if (!(await isAnswered(this.holdOn())) || ++refusals !== MAX_REFUSALS) continue;
      this.warn('The store refuses this response. Retries get IDEMPOTENT_RESPONSE_UNAVAILABLE.');
      result = this.stored({ ...record, response: undefined });
    }
  }

  private async holdOn(): Promise<void> {
    const { store, policy } = this.terms;
    if (await store.replace(this.key, this.held.revision, this.held, policy.leaseMs)) return;
    await store.insert(this.key, this.held, policy.leaseMs);
  }

  private warn(text: string): void {
    logger.warn(`${this.terms.policy.place}, record ${this.key}: ${text}`);
  }
}
