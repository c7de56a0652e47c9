import { Logger } from '@nestjs/common';
import { afterTimeout } from '../timeout.js';

interface Run {
  readonly place: string;
  onEnd?: () => void;
}

/** The handlers that still need the store. The HTTP server does not wait for one whose client has hung up. */
export class RunningHandlers {
  private readonly runs = new Set<Run>();

  constructor(private readonly timeoutMs: number) {}

  /** Returns the function to call when the handler's record is settled. */
  add(place: string): () => void {
    const run: Run = { place };
    this.runs.add(run);
    return () => {
      this.runs.delete(run);
      run.onEnd?.();
    };
  }

  /** Waits for those that are running now, and only once for each. */
  async finish(): Promise<void> {
    const awaited = new Set(this.runs);
    if (awaited.size === 0) return;
    this.runs.clear();
    await new Promise<void>((resolve) => {
      const cancel = afterTimeout(this.timeoutMs, resolve);
      for (const run of awaited) {
        run.onEnd = () => {
          awaited.delete(run);
          if (awaited.size > 0) return;
          cancel();
          resolve();
        };
      }
    });
    if (awaited.size === 0) return;
    const places = [...new Set([...awaited].map(({ place }) => place))].join(', ');
    new Logger('Guardia').warn(
      `The app is closing while ${places} is still running, after shutdownTimeoutMs (${this.timeoutMs}).`,
    );
  }
}
