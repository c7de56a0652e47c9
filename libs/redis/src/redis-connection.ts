import { setTimeout as sleep } from 'node:timers/promises';
import { beforeTimeout } from '#core';
import type { RedisCommands } from './redis-client.js';
import { INSERT, type Script } from './scripts.js';

// Long enough for a client to replace a dropped socket, short enough to shed load in an outage.
const RECONNECT_WAIT_MS = 200;
const POLL_MS = 20;

type OnOverdue = (sent: Promise<unknown>) => void;

function says(error: unknown, words: string): boolean {
  return error instanceof Error && error.message.includes(words);
}

/** The app's client with a deadline on each command, and with nothing left in its offline queue. */
export class RedisConnection {
  private hasSetNxGet = true;

  constructor(
    private readonly commands: RedisCommands,
    public timeoutMs: number,
  ) {}

  async untilReady(waitMs = this.timeoutMs): Promise<void> {
    const deadlineMs = performance.now() + waitMs;
    while (!this.commands.isReady()) {
      if (performance.now() >= deadlineMs) throw new Error('The Redis client is not connected.');
      await sleep(POLL_MS);
    }
  }

  run(script: Script, key: string, args: string[] = []): Promise<unknown> {
    return this.send(() => this.evaluate(script, key, args));
  }

  /** Resolves to what the key held. Past the deadline, `onOverdue` gets the command that is still under way. */
  setIfAbsent(key: string, value: string, ttlMs: number, onOverdue: OnOverdue): Promise<unknown> {
    const byScript = (): Promise<unknown> => this.evaluate(INSERT, key, [value, String(ttlMs)]);
    const natively = (): Promise<unknown> =>
      this.commands.setIfAbsent(key, value, ttlMs).catch((error: unknown) => {
        if (!says(error, 'syntax error')) throw error;
        this.hasSetNxGet = false;
        return byScript();
      });
    return this.send(this.hasSetNxGet ? natively : byScript, onOverdue);
  }

  private evaluate(script: Script, key: string, args: string[]): Promise<unknown> {
    return this.commands.evalSha(script.sha, key, args).catch((error: unknown) => {
      if (!says(error, 'NOSCRIPT')) throw error;
      return this.commands.eval(script.source, key, args);
    });
  }

  private send(command: () => Promise<unknown>, onOverdue?: OnOverdue): Promise<unknown> {
    if (this.commands.isReady()) return this.beforeDeadline(command(), onOverdue);
    return this.untilReady(Math.min(RECONNECT_WAIT_MS, this.timeoutMs)).then(() =>
      this.beforeDeadline(command(), onOverdue),
    );
  }

  private beforeDeadline(sent: Promise<unknown>, onOverdue?: OnOverdue): Promise<unknown> {
    return beforeTimeout(sent, this.timeoutMs, () => {
      onOverdue?.(sent);
      return new Error(`Redis did not answer within ${this.timeoutMs} ms.`);
    });
  }
}
