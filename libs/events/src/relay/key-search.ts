import type { RelayQueue } from './relay-queue.js';

const START = -1;
const LONGEST_PAGE = 900;
const FIRST_POLL_MS = 25;
// Keys that cannot be delivered are passed over for at most a fifth of the time.
const REST_PER_SCAN = 4;

/**
 * Finds free keys by going round all keys that have events. It keeps no position among the events themselves, so an
 * event that commits late is found in the next round, and a key with a long queue costs no more than any other.
 */
export class KeySearch {
  private cursor = START;
  private roundsOwed = 1;
  private takenInLastPage = 0;
  private restUntilMs = 0;
  private pollAtMs = 0;
  private pollMs = FIRST_POLL_MS;

  constructor(
    private readonly queue: RelayQueue,
    private readonly pollIntervalMs: number,
  ) {}

  /** When `next` should be called. */
  get dueAtMs(): number {
    return Math.max(this.restUntilMs, this.roundsOwed > 0 ? 0 : this.pollAtMs);
  }

  /** Makes sure that each key is looked at once more. */
  again(): void {
    this.roundsOwed = this.cursor === START ? 1 : 2;
    this.pollMs = FIRST_POLL_MS;
  }

  async next(wanted: number): Promise<number[]> {
    this.roundsOwed ||= 1;
    const limit = Math.min(wanted + 2 * this.takenInLastPage + 1, LONGEST_PAGE);
    const startedAtMs = performance.now();
    const page = await this.queue.keysAfter(this.cursor, limit);
    const nowMs = performance.now();
    const free = page.filter(({ isFree }) => isFree).map(({ keyHash }) => keyHash);
    this.takenInLastPage = page.length - free.length;
    if (this.takenInLastPage > LONGEST_PAGE / 2) {
      this.restUntilMs = nowMs + Math.min(REST_PER_SCAN * (nowMs - startedAtMs), this.pollIntervalMs);
    }
    const cursor = free.length > wanted ? free[wanted - 1] : page[limit - 1]?.keyHash;
    this.cursor = cursor ?? START;
    if (cursor === undefined) {
      this.roundsOwed--;
      // Where there were events a moment ago, other processes are likely to write more.
      this.pollMs = Math.min(2 * this.pollMs, this.pollIntervalMs);
      this.pollAtMs = nowMs + this.pollMs;
    }
    return free.slice(0, wanted);
  }
}
