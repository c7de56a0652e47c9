import { setTimeout as sleep } from 'node:timers/promises';
import { Logger } from '@nestjs/common';

// Between two batches the database is left to the app's own work.
const PAUSE_MS = 20;

/** Removes expired records in the background, a batch at a time. */
export class CleanUp {
  private readonly stopping = new AbortController();
  private readonly finished: Promise<void>;

  /** `removeBatch` tells whether more may be left. */
  constructor(
    private readonly removeBatch: () => Promise<boolean>,
    private readonly intervalMs: number,
  ) {
    this.finished = this.run();
  }

  stop(): Promise<void> {
    this.stopping.abort();
    return this.finished;
  }

  private async run(): Promise<void> {
    const timer = { signal: this.stopping.signal, ref: false };
    let more = false;
    while (await sleep(more ? PAUSE_MS : this.intervalMs, true, timer).catch(() => false)) {
      more = await this.removeBatch().catch((error: unknown) => {
        new Logger('Guardia').warn(`Expired records were not removed this time: ${String(error)}`);
        return false;
      });
    }
  }
}
