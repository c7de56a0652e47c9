import { DebugErrors } from '../errors/debug.errors.js';

const MINUTE_MS = 60_000;
const WINDOW_MS = 10 * MINUTE_MS;
const PAUSE_MS = MINUTE_MS;
const USES_A_MINUTE = 10;

/** Stored format 1. */
interface DebugWindow {
  readonly v: 1;
  readonly openedAtMs: number;
  /** The uses of the last minute, oldest first. */
  readonly usedAtMs: readonly number[];
}

/** A client's record after one more use of debug. Throws if the client has to wait. */
export function useDebugWindow(stored: string | undefined, nowMs: number): { value: string; ttlMs: number } {
  const earlier = stored === undefined ? undefined : (JSON.parse(stored) as DebugWindow);
  const current = earlier && nowMs < earlier.openedAtMs + WINDOW_MS + PAUSE_MS ? earlier : undefined;
  const openedAtMs = current?.openedAtMs ?? nowMs;
  const ttlMs = openedAtMs + WINDOW_MS + PAUSE_MS - nowMs;
  if (ttlMs <= PAUSE_MS) throw DebugErrors.DEBUG_WINDOW_CLOSED({ retryAfterSeconds: ttlMs / 1000 });

  const recent = current?.usedAtMs.filter((time) => time > nowMs - MINUTE_MS) ?? [];
  if (recent.length >= USES_A_MINUTE) {
    const waitMs = Math.min(...recent) + MINUTE_MS - nowMs;
    throw DebugErrors.DEBUG_RATE_LIMITED({
      retryAfterSeconds: (ttlMs - waitMs <= PAUSE_MS ? ttlMs : waitMs) / 1000,
    });
  }
  const window: DebugWindow = { v: 1, openedAtMs, usedAtMs: [...recent, nowMs] };
  return { value: JSON.stringify(window), ttlMs };
}
