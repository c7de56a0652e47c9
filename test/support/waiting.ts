import { setTimeout as sleep } from 'node:timers/promises';

/** Repeats `check` until it neither throws nor gives `false`, and gives its result. */
export async function eventually<T>(check: () => T | Promise<T>, maxWaitMs = 15_000) {
  for (const deadlineMs = performance.now() + maxWaitMs; ; await sleep(15)) {
    try {
      const result = await check();
      if (result === false) throw new Error(`Gave up waiting for ${check}`);
      return result as Exclude<T, false>;
    } catch (error) {
      if (performance.now() > deadlineMs) throw error;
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
