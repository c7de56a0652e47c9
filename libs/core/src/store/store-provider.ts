import { Logger } from '@nestjs/common';
import { isProduction } from '../environment.js';
import { positiveInteger, SetupError } from '../errors/setup.error.js';
import { transactionsOf, type AppProvider } from '../transactions/store-transactions.js';
import type { GuardiaStore } from './guardia-store.js';
import { MemoryStore } from './memory.store.js';
import { RunningHandlers } from './running-handlers.js';
import { withTimeout } from './store-timeout.js';

export interface StoreOptions {
  /** Serves idempotency, debug limits and locks. Default: a `MemoryStore`. */
  readonly store?: GuardiaStore;
  /** Lets production run on the memory store, which other instances cannot see and a restart empties. */
  readonly allowMemoryStore?: boolean;
  /** How long the store may be silent before a request gets 503. Default: 5000, and 2000 for a `RedisStore`. */
  readonly storeTimeoutMs?: number;
  /** How long `app.close()` waits for idempotent handlers that are still running. Default: 10,000. */
  readonly shutdownTimeoutMs?: number;
}

/** Hands out the app's one store, and knows whether anything depends on it. */
export class StoreProvider {
  /** The store as the app gave it. */
  readonly given: GuardiaStore;
  /** The same store, with a time limit on each call. */
  readonly store: GuardiaStore;
  readonly handlers: RunningHandlers;
  private needed = false;

  constructor(private readonly options: StoreOptions) {
    this.given = options.store ?? new MemoryStore();
    const { storeTimeoutMs, shutdownTimeoutMs = 10_000 } = options;
    if (storeTimeoutMs !== undefined) positiveInteger('storeTimeoutMs', storeTimeoutMs);
    this.store = withTimeout(this.given, storeTimeoutMs);
    this.handlers = new RunningHandlers(positiveInteger('shutdownTimeoutMs', shutdownTimeoutMs));
  }

  /** The store, for a `place` (`Controller.method`) whose `decorator` is only safe on a shared one. */
  require(place: string, decorator: string): GuardiaStore {
    if (!this.given.shared && !this.options.allowMemoryStore) {
      const problem = `${decorator} is on the memory store, which other instances cannot see and a restart empties.`;
      const fix =
        'In GuardiaModule, set `store` to a TypeOrmStore or a RedisStore, or set `allowMemoryStore: true`.';
      if (isProduction()) throw new SetupError(place, problem, fix);
      if (!this.needed) new Logger('Guardia').warn(`${place}: ${problem} ${fix}`);
    }
    this.needed = true;
    return this.store;
  }

  async start(providers: Iterable<AppProvider> = []): Promise<void> {
    if (!this.needed) return;
    await this.given.start?.();
    transactionsOf(this.given)?.cooperateWith(providers);
  }

  async stop(): Promise<void> {
    await this.handlers.finish();
    if (this.needed) await this.given.stop?.();
  }
}
