import { Logger } from '@nestjs/common';
import { isProduction } from '../environment.js';
import { SetupError } from '../errors/setup.error.js';
import type { GuardiaStore } from './guardia-store.js';
import { MemoryStore } from './memory.store.js';

export interface StoreOptions {
  /** Serves idempotency, debug limits and locks. Default: a `MemoryStore`. */
  readonly store?: GuardiaStore;
  /** Lets production run on the memory store, which other instances cannot see and a restart empties. */
  readonly allowMemoryStore?: boolean;
}

/** Hands out the app's one store, and knows whether anything depends on it. */
export class StoreProvider {
  readonly store: GuardiaStore;
  private needed = false;

  constructor(private readonly options: StoreOptions) {
    this.store = options.store ?? new MemoryStore();
  }

  /** The store, for a `place` (`Controller.method`) whose `decorator` is only safe on a shared one. */
  require(place: string, decorator: string): GuardiaStore {
    if (!this.store.shared && !this.options.allowMemoryStore) {
      const problem = `${decorator} is on the memory store, which other instances cannot see and a restart empties.`;
      const fix =
        'Give GuardiaModule a TypeOrmStore or a RedisStore as `store`, or set `allowMemoryStore: true`.';
      if (isProduction()) throw new SetupError(place, problem, fix);
      if (!this.needed) new Logger('Guardia').warn(`${place}: ${problem} ${fix}`);
    }
    this.needed = true;
    return this.store;
  }

  async start(): Promise<void> {
    if (this.needed) await this.store.start?.();
  }

  async stop(): Promise<void> {
    if (this.needed) await this.store.stop?.();
  }
}
