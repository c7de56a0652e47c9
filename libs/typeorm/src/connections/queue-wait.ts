import { afterTimeout, storeUnavailable } from '#core';

/** A queue that others are served from. */
export interface MovingQueue {
  /** When it last moved, by `performance.now()`. */
  readonly movedAtMs: number;
}

export interface QueueLimits {
  /** How long the queue may stand still. */
  readonly stallMs: number;
  readonly totalMs?: number;
  /** What is waited for, as the log names it. */
  readonly name: string;
}

/** Waits for `turn` as long as the queue moves. Rejects with the 503 once it has stalled. */
export function waitInQueue<T>(turn: Promise<T>, queue: MovingQueue, limits: QueueLimits): Promise<T> {
  const { stallMs, totalMs = Infinity, name } = limits;
  const startedAtMs = performance.now();
  return new Promise((resolve, reject) => {
    const check = (): void => {
      const nowMs = performance.now();
      const leftMs = Math.min(queue.movedAtMs + stallMs, startedAtMs + totalMs) - nowMs;
      if (leftMs > 0) return void (cancel = afterTimeout(leftMs, check));
      const waitedMs = Math.round(nowMs - startedAtMs);
      reject(storeUnavailable(new Error(`No ${name} became free in ${waitedMs} ms.`)));
    };
    let cancel = afterTimeout(stallMs, check);
    turn.then(
      (value) => (cancel(), resolve(value)),
      (error: Error) => (cancel(), reject(error)),
    );
  });
}
