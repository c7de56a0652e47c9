import { setTimeout as sleep } from 'node:timers/promises';
import { contextStorage, storeKey, type AuditLog } from '#core';
import { Attempt } from '../claims/attempt.js';
import type { Claim, Claimant } from '../claims/claim.js';
import type { Policy } from '../policy.js';
import type { Delivery } from './delivery.js';
import { receivedEvent } from './received-event.js';
import { RedeliveryPauses } from './redelivery-pauses.js';

const FIRST_PAUSE_MS = 25;
const LONGEST_PAUSE_MS = 1000;
// Its source and id are all that makes an event the same.
const FINGERPRINT = 'event';

export interface ConsumerSetup {
  readonly name: string;
  readonly policy: Policy;
  readonly claimant: Claimant;
  readonly audit: AuditLog;
  readonly shutdown: AbortSignal;
  readonly logIds: boolean | undefined;
}

/** Runs one event handler once for each CloudEvent. */
export class EventConsumer {
  private readonly pauses = new RedeliveryPauses();

  constructor(private readonly setup: ConsumerSetup) {}

  consume(data: unknown, delivery: Delivery | undefined, handler: () => Promise<unknown>): Promise<unknown> {
    const { name, policy } = this.setup;
    const run = async (): Promise<unknown> => {
      const event = receivedEvent(data);
      if (!event) {
        delivery?.say('discard');
        throw new TypeError(`${policy.place}: @Idempotent() needs a CloudEvent with an id and a source.`);
      }
      const key = storeKey('event', [name, event.source, event.id]);
      const context = { ...event.context, recordKey: key, logIds: this.setup.logIds };
      return contextStorage.run(context, () => this.runOnce(key, delivery, handler));
    };
    return delivery ? delivery.holdDuring(run) : run();
  }

  private async runOnce(
    key: string,
    delivery: Delivery | undefined,
    handler: () => Promise<unknown>,
  ): Promise<unknown> {
    // The pause comes before the error: whoever sees that may answer the message, or give it up for good.
    const handBack = async (error: unknown): Promise<never> => {
      if (delivery) {
        delivery.say('requeue');
        await sleep(this.pauses.nextMs(key), undefined, { signal: this.setup.shutdown }).catch(
          () => undefined,
        );
      }
      throw error;
    };
    const claim = await this.claimUnlessHandled(key).catch(handBack);
    if (!claim) {
      this.setup.audit.record({ action: 'idempotency.replayed', route: this.setup.policy.place });
      return delivery?.say('ack');
    }
    const attempt = new Attempt(claim, handler);
    const result = await attempt.result.catch(async (error: unknown) => {
      await claim.free();
      throw error;
    });
    const record = { state: 'done', fingerprint: FINGERPRINT, executedAtMs: attempt.startedAtMs } as const;
    await (delivery?.isRefused ? claim.free() : claim.complete(record).catch(handBack));
    return result;
  }

  /**
   * Nobody would send this copy again, so it waits while another is running, which may yet fail. It waits out a
   * store that is away for as long as a lease.
   */
  private async claimUnlessHandled(key: string): Promise<Claim | undefined> {
    const { claimant, policy, shutdown } = this.setup;
    let reachedAtMs = performance.now();
    for (let pauseMs = FIRST_PAUSE_MS; ; pauseMs = Math.min(2 * pauseMs, LONGEST_PAUSE_MS)) {
      try {
        const result = await claimant.claim(key, FINGERPRINT);
        if ('claim' in result) return result.claim;
        if (result.takenKey !== 'busy' && result.takenKey.state === 'done') return undefined;
        reachedAtMs = performance.now();
      } catch (error) {
        if (performance.now() - reachedAtMs > policy.leaseMs) throw error;
      }
      await sleep(pauseMs);
      shutdown.throwIfAborted();
    }
  }
}
