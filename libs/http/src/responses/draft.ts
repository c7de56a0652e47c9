import type { ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import type { Head } from './response-head.js';

const MAX_WAIT_MS = 5000;

/** What the app has written so far. */
export class Draft {
  head: Head | undefined = undefined;
  readonly chunks: Buffer[] = [];
  readonly sources: Readable[] = [];
  /** Set by a call that writes later, such as `pipe()`. */
  isAnnounced = false;
  isEnded = false;
  /** Set if a wrapper of `writeHead` has begun to compress the body. */
  isCompressing = false;
  private readonly waiting = new Set<() => void>();

  constructor(private readonly raw: ServerResponse) {}

  end(): void {
    this.isEnded = true;
    for (const stop of this.waiting) stop();
  }

  /** Gives up after some seconds, or when the client hangs up. */
  async waitForEnd(): Promise<void> {
    if (this.isEnded || this.raw.destroyed) return;
    await new Promise<void>((resolve) => {
      const stop = (): void => {
        clearTimeout(timer);
        this.raw.off('close', stop);
        this.waiting.delete(stop);
        resolve();
      };
      const timer = setTimeout(stop, MAX_WAIT_MS);
      this.raw.on('close', stop);
      this.waiting.add(stop);
    });
  }

  abandon(): void {
    const { raw } = this;
    for (const source of this.sources) {
      source.unpipe?.(raw);
      raw.once('close', () => source.destroy?.());
    }
    // The writer may go on, and a write after the end is an `error` event.
    if (this.head || this.isAnnounced) raw.on('error', () => undefined);
    for (const stop of this.waiting) stop();
  }
}
