import type { Exchange } from '../exchange/exchange.js';
import type { HttpSettings } from '../settings.js';

/** What an adapter calls. */
export interface AdapterHooks {
  readonly settings: HttpSettings;
  /** Whether requests that reach no route are answered by the standard. */
  readonly answersStrays: boolean;
  open(exchange: Exchange): void;
  fail(exchange: Exchange, error: unknown): void;
}
