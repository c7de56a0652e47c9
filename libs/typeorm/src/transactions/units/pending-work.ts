import { setImmediate as nextTurn } from 'node:timers/promises';

type Kind = 'statements' | 'units' | 'runners';

/** Counts the work that the end of a transaction waits for, since the handler may not have awaited it. */
export class PendingWork {
  readonly counts: Record<Kind, number> = { statements: 0, units: 0, runners: 0 };
  private readonly listeners = new Set<() => void>();

  get isEmpty(): boolean {
    return Object.values(this.counts).every((count) => count === 0);
  }

  /** Returns the function to call when the work has ended. Only its first call counts. */
  add(kind: Kind): () => void {
    let hasEnded = false;
    this.counts[kind]++;
    return () => {
      if (!hasEnded) this.counts[kind]--;
      hasEnded = true;
      this.noteChange();
    };
  }

  noteChange(): void {
    for (const listener of this.listeners) listener();
  }

  /** Waits until `maxWaitMs` gives no time, or nothing has changed for the time that it gave. */
  async wait(maxWaitMs: () => number): Promise<void> {
    for (let waitMs = maxWaitMs(); waitMs > 0; waitMs = maxWaitMs()) {
      if (!(await this.changesWithin(waitMs))) return;
      // The code that has just been answered may go on, with another statement or an event.
      await nextTurn();
    }
  }

  private changesWithin(waitMs: number): Promise<boolean> {
    return new Promise((resolve) => {
      const settle = (hasChanged = true): void => {
        clearTimeout(timer);
        this.listeners.delete(settle);
        resolve(hasChanged);
      };
      const timer = waitMs === Infinity ? undefined : setTimeout(settle, waitMs, false);
      this.listeners.add(settle);
    });
  }
}
