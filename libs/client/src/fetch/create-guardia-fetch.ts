import { Call } from './call.js';
import { retryAfterMs, shouldRetry } from './should-retry.js';
import { wait } from './wait.js';

export interface GuardiaFetchOptions {
  /** Sends each attempt. Default: the global `fetch`. */
  readonly fetch?: typeof fetch;
  /** The first attempt counts too. Default: 4. */
  readonly maxAttempts?: number;
  /** The longest wait before the first retry. It doubles for each later one. Default: 250. */
  readonly baseDelayMs?: number;
  /** The longest wait of all. A response whose `Retry-After` is longer is returned at once. Default: 60,000. */
  readonly maxDelayMs?: number;
  /**
   * Which writes are retried. A retry is safe only on an `@Idempotent()` route: any other may run twice.
   * Default: all but `LOCK` and `UNLOCK`, which the server counts.
   */
  readonly retryWrites?: boolean | ((write: { readonly method: string; readonly url: string }) => boolean);
}

/** A timer with a longer delay fires at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

function checkOptions(maxAttempts: number, delays: Record<string, number>): void {
  if (!Number.isInteger(maxAttempts) || maxAttempts < 1) {
    throw new RangeError(`maxAttempts is ${maxAttempts}. It must be a whole number, 1 or more.`);
  }
  for (const [name, ms] of Object.entries(delays)) {
    if (typeof ms === 'number' && ms >= 0 && ms <= LONGEST_TIMER_MS) continue;
    throw new RangeError(`${name} is ${ms}. It must be a number from 0 to ${LONGEST_TIMER_MS}.`);
  }
}

function mayRetry({ isWrite, method, url }: Call, { retryWrites = true }: GuardiaFetchOptions): boolean {
  if (!isWrite) return true;
  if (typeof retryWrites === 'function') return retryWrites({ method, url });
  return retryWrites && method !== 'LOCK' && method !== 'UNLOCK';
}

/** Returns a `fetch` that gives each write an `Idempotency-Key`, and retries temporary failures under that same key. */
export function createGuardiaFetch(options: GuardiaFetchOptions = {}): typeof fetch {
  const { fetch: send = fetch, maxAttempts = 4, baseDelayMs = 250, maxDelayMs = 60_000 } = options;
  checkOptions(maxAttempts, { baseDelayMs, maxDelayMs });

  return async (input, init) => {
    const call = new Call(input, init ?? undefined);
    const attempts = mayRetry(call, options) ? maxAttempts : 1;
    if (attempts > 1) await call.keepBodyForRetries();

    for (let attempt = 1; ; attempt++) {
      call.signal?.throwIfAborted();
      if (attempt === attempts) return send(...call.argumentsOfAttempt(true));
      let askedMs = 0;
      try {
        const response = await send(...call.argumentsOfAttempt(false));
        askedMs = retryAfterMs(response);
        if (askedMs > maxDelayMs || !(await shouldRetry(response))) return response;
        // An unread body would hold its connection.
        response.body?.cancel().catch(() => undefined);
      } catch (error) {
        if (call.signal?.aborted || (error as Error | undefined)?.name === 'AbortError') throw error;
      }
      // The random part keeps clients that failed together from coming back together.
      const backoffMs = baseDelayMs * 2 ** (attempt - 1) * (0.5 + Math.random() / 2);
      await wait(Math.min(askedMs + backoffMs, maxDelayMs), call.signal);
    }
  };
}
