import { Logger } from '@nestjs/common';
import { describeFailure } from '../describe-failure.js';
import type { KeyFailure } from './relay-queue.js';
import { readEvent, type StoredEvent } from './stored-event.js';

const QUIET_MS = 1000;

/** What one destination's relay logs. A destination that is down fails for every key, so retries get a line a second. */
export class RelayLog {
  private readonly logger = new Logger('Guardia');
  private quietUntilMs = 0;
  private unreported = 0;

  constructor(private readonly destination: string) {}

  deliveryFailed(stored: StoredEvent, { sequence, attempts, cause, retryInMs }: KeyFailure): void {
    const isDead = retryInMs === undefined;
    if (!isDead && performance.now() < this.quietUntilMs) return void this.unreported++;
    const event = readEvent(stored);
    const named =
      typeof event === 'string' ? 'row' : `event ${event.id} (${event.type}, trace ${event.traceid})`;
    const failed = `The ${named} of the order key ${JSON.stringify(stored.orderKey)} was not delivered to "${this.destination}" in attempt ${attempts}: ${cause}`;
    if (isDead) {
      return this.logger.error(
        `${failed} (It is dead letter ${sequence}, and its key waits until it is resent or discarded.)`,
      );
    }
    const others =
      this.unreported > 0 ? ` ${this.unreported} other deliveries failed since the last line.` : '';
    this.logger.warn(`${failed} (The next attempt is in ${retryInMs} ms.${others})`);
    [this.quietUntilMs, this.unreported] = [performance.now() + QUIET_MS, 0];
  }

  relayFailed(what: string, error: unknown): void {
    this.logger.error(
      `The outbox relay of "${this.destination}" could not ${what}: ${describeFailure(error)}`,
    );
  }
}
