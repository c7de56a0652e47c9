/** How long the connection must have been idle before a statement goes ahead. 0 if nothing is in its way. */
export type Patience = () => number;

interface Waiter {
  readonly admit: () => void;
  readonly patienceMs: Patience;
  readonly sinceMs: number;
}

/** Lets one statement at a time use a connection, so that each sees what the one before has left of the transaction. */
export class StatementQueue {
  private readonly waiters = new Set<Waiter>();
  private isBusy = false;
  private idleSinceMs = 0;
  private timer: NodeJS.Timeout | undefined = undefined;

  async run<T>(work: () => Promise<T>, patienceMs: Patience): Promise<T> {
    if (this.isBusy || this.waiters.size > 0 || patienceMs() > 0) {
      await new Promise<void>((admit) => {
        this.waiters.add({ admit, patienceMs, sinceMs: performance.now() });
        this.advance();
      });
    } else {
      this.isBusy = true;
    }
    try {
      return await work();
    } finally {
      this.isBusy = false;
      if (this.waiters.size > 0) this.idleSinceMs = performance.now();
      this.advance();
    }
  }

  /** Admits the first waiter that is ready. Call it when something that they wait for has changed. */
  advance(): void {
    if (this.isBusy || this.waiters.size === 0) return;
    clearTimeout(this.timer);
    const nowMs = performance.now();
    let soonestMs = Infinity;
    for (const waiter of this.waiters) {
      const leftMs = Math.max(this.idleSinceMs, waiter.sinceMs) + waiter.patienceMs() - nowMs;
      soonestMs = Math.min(soonestMs, leftMs);
      if (leftMs > 0) continue;
      this.waiters.delete(waiter);
      this.isBusy = true;
      return waiter.admit();
    }
    this.timer = setTimeout(() => this.advance(), soonestMs);
  }
}
