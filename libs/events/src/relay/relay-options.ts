import { SetupError } from '#core';

/** How the relay delivers. Each limit applies to one destination in one instance. */
export interface RelayOptions {
  /** How many order keys are delivered at once. At most 500. Default: 100. */
  readonly concurrency?: number;
  /** How long one delivery may take. Default: 10,000. */
  readonly timeoutMs?: number;
  /** After this many failed deliveries an event is a dead letter. Default: 100, which takes about 17 hours. */
  readonly maxAttempts?: number;
  /** The longest wait before the first retry. It doubles with each failure. Default: 1,000. */
  readonly firstRetryMs?: number;
  /** Where the doubling ends. Default: 900,000. */
  readonly longestRetryMs?: number;
  /** How long the keys of an instance that has died stay its own. Default: 15,000. */
  readonly leaseMs?: number;
  /** How often an idle relay looks for the events of other processes. Default: 500. */
  readonly pollIntervalMs?: number;
}

export type RelaySettings = Required<RelayOptions>;

// Node's timers take no more, and fire at once instead.
const LONGEST_MS = 2 ** 31 - 1;

const RANGES: Record<keyof RelayOptions, { readonly usual: number; readonly most: number }> = {
  // SQLite reads at most 500 keys in one statement.
  concurrency: { usual: 100, most: 500 },
  timeoutMs: { usual: 10_000, most: LONGEST_MS },
  maxAttempts: { usual: 100, most: 1_000_000 },
  firstRetryMs: { usual: 1000, most: LONGEST_MS },
  longestRetryMs: { usual: 900_000, most: LONGEST_MS },
  leaseMs: { usual: 15_000, most: LONGEST_MS },
  pollIntervalMs: { usual: 500, most: LONGEST_MS },
};

export function relaySettings(options: RelayOptions): RelaySettings {
  const entries = Object.entries(RANGES).map(([name, { usual, most }]) => {
    const value = options[name as keyof RelayOptions] ?? usual;
    if (Number.isInteger(value) && value >= 1 && value <= most) return [name, value];
    throw new SetupError(
      'Outbox',
      `the option relay.${name} is ${JSON.stringify(value)}.`,
      `Use a whole number from 1 to ${most}.`,
    );
  });
  return Object.fromEntries(entries) as RelaySettings;
}
