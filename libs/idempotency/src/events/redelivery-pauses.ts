const FIRST_PAUSE_MS = 100;
const LONGEST_PAUSE_MS = 10_000;
const MOST_KEYS = 10_000;

/** RabbitMQ sends a requeued message again at once and does not count how often, so the consumer does both. */
export class RedeliveryPauses {
  /** The last pause of each key, the key that failed longest ago first. */
  private readonly pausesMs = new Map<string, number>();

  /** Doubles with each failure. Up to a half is added at random, so that messages that failed together part. */
  nextMs(key: string): number {
    const pauseMs = Math.min(2 * (this.pausesMs.get(key) ?? 0) || FIRST_PAUSE_MS, LONGEST_PAUSE_MS);
    this.pausesMs.delete(key);
    this.pausesMs.set(key, pauseMs);
    if (this.pausesMs.size > MOST_KEYS) this.pausesMs.delete(this.pausesMs.keys().next().value as string);
    return pauseMs * (1 + Math.random() / 2);
  }
}
