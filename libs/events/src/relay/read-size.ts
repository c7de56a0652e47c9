import type { StoredEvent } from './stored-event.js';

const FIRST_EVENTS = 200;
const MOST_EVENTS = 2000;
const MOST_CHARACTERS = 8_000_000;

/**
 * How many events the relay reads ahead. It starts small and grows while they prove to be short, so that large events
 * neither fill the memory nor make a read outlast the database's timeout again and again.
 */
export class ReadSize {
  private events = FIRST_EVENTS;

  constructor(private readonly concurrency: number) {}

  /** Each key gets its fair part in any case. A few keys may also share what the others leave unused. */
  perKey(keyCount: number, inMemory: number): number {
    const shared = Math.min((this.events - inMemory) / keyCount, this.events / 4);
    return Math.floor(Math.max(1, this.events / this.concurrency, shared));
  }

  learnFrom(read: readonly StoredEvent[]): void {
    if (read.length === 0) return;
    const averageLength = read.reduce((sum, { body }) => sum + body.length, 0) / read.length;
    this.events = Math.min(this.events + read.length, MOST_EVENTS, MOST_CHARACTERS / averageLength);
  }

  startAgain(): void {
    this.events = FIRST_EVENTS;
  }
}
