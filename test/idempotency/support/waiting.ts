import { setTimeout as sleep } from 'node:timers/promises';

/** Repeats `check` until it no longer throws. */
export async function eventually<T>(check: () => T | Promise<T>, patienceMs = 15_000): Promise<T> {
  for (const deadline = performance.now() + patienceMs; ; await sleep(15)) {
    try {
      return await check();
    } catch (error) {
      if (performance.now() > deadline) throw error;
    }
  }
}

/** A point where a handler stands still until the test lets it go on. */
export class Stop {
  readonly reached: Promise<void>;
  open!: () => void;
  private arrive!: () => void;
  private readonly opened = new Promise<void>((resolve) => (this.open = resolve));

  constructor() {
    this.reached = new Promise((resolve) => (this.arrive = resolve));
  }

  wait(): Promise<void> {
    this.arrive();
    return this.opened;
  }
}
