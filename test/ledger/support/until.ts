import { setTimeout as sleep } from 'node:timers/promises';

/** Polls until `read` gives something, and gives that. */
export async function until<T>(read: () => T | Promise<T>, timeoutMs = 45_000): Promise<NonNullable<T>> {
  for (const deadline = Date.now() + timeoutMs; Date.now() < deadline; await sleep(25)) {
    const value = await read();
    if (value) return value;
  }
  throw new Error(`Gave up waiting for ${read}`);
}
