import { describeFailure } from '../describe-failure.js';
import type { EventDestination } from '../destinations/event-destination.js';
import { deliver, isAccepted } from './destination-calls.js';
import type { RelaySettings } from './relay-options.js';
import type { KeyFailure, LeasedKey } from './relay-queue.js';
import { readEvent, type StoredEvent } from './stored-event.js';

// A receiver that asks for more is tried again after a day, so that a mistake of its own cannot stop a key for good.
const LONGEST_RETRY_AFTER_MS = 86_400_000;

export interface TurnSetup {
  readonly destination: EventDestination;
  readonly settings: RelaySettings;
  onDelivered(event: StoredEvent): void;
  onFailed(event: StoredEvent, failure: KeyFailure): void;
  onEnded(): void;
}

/**
 * Delivers the first events of one key, each after the one before it was acknowledged. That alone keeps first arrivals
 * in order, even if a relay that has lost its lease goes on: the lease only prevents repeats.
 */
export class KeyTurn {
  /** `interrupted` ends the turn early, through no fault of the destination. */
  state: 'running' | 'finished' | 'interrupted' = 'running';
  failure: KeyFailure | undefined = undefined;
  eventCount = 0;
  private current: StoredEvent | undefined = undefined;
  private timer: NodeJS.Timeout | undefined = undefined;
  private readonly aborter = new AbortController();

  constructor(
    readonly key: LeasedKey,
    /** No delivery starts after this time. */
    public leasedUntilMs: number,
    private readonly setup: TurnSetup,
  ) {}

  /** Never rejects. */
  async run(events: readonly StoredEvent[]): Promise<void> {
    const { destination, settings } = this.setup;
    this.eventCount = events.length;
    this.timer = setTimeout(() => this.timeOut(), settings.timeoutMs);
    try {
      for (const stored of events) {
        if (performance.now() > this.leasedUntilMs) return this.end('interrupted');
        this.current = stored;
        const event = readEvent(stored);
        if (typeof event === 'string') return this.fail(event, { isFinal: true });
        if (isAccepted(destination, event)) {
          const { body, orderKey } = stored;
          this.timer.refresh();
          await deliver(destination, event, { body, orderKey, signal: this.aborter.signal });
          if (this.state !== 'running') return;
        }
        this.setup.onDelivered(stored);
      }
      this.end('finished');
    } catch (error) {
      this.fail(error);
    }
  }

  /** Stops waiting for the delivery that is under way, and does not count it as a failure. */
  interrupt(): void {
    this.end('interrupted');
    this.aborter.abort(new Error('The relay is shutting down.'));
  }

  private timeOut(): void {
    const error = new Error(`The destination did not answer in ${this.setup.settings.timeoutMs} ms.`);
    this.fail(error);
    this.aborter.abort(error);
  }

  private fail(error: unknown, { isFinal = false } = {}): void {
    const { current, key } = this;
    if (this.state !== 'running' || !current) return;
    const attempts = 1 + (key.failedSequence === current.sequence ? (key.attempts ?? 0) : 0);
    const isLast = isFinal || attempts >= this.setup.settings.maxAttempts;
    this.failure = {
      keyHash: key.keyHash,
      sequence: current.sequence,
      attempts,
      cause: describeFailure(error),
      retryInMs: isLast ? undefined : this.retryInMs(attempts, error),
    };
    this.setup.onFailed(current, this.failure);
    this.end('finished');
  }

  /** The upper half of the doubled wait is random, so that keys that failed together do not come back together. */
  private retryInMs(attempts: number, error: unknown): number {
    const { firstRetryMs, longestRetryMs } = this.setup.settings;
    const backoffMs =
      (Math.min(firstRetryMs * 2 ** (attempts - 1), longestRetryMs) * (1 + Math.random())) / 2;
    const askedMs = Number((error as { retryAfterMs?: unknown } | null | undefined)?.retryAfterMs) || 0;
    return Math.ceil(Math.max(backoffMs, Math.min(askedMs, LONGEST_RETRY_AFTER_MS)));
  }

  private end(state: 'finished' | 'interrupted'): void {
    if (this.state !== 'running') return;
    this.state = state;
    clearTimeout(this.timer);
    this.setup.onEnded();
  }
}
