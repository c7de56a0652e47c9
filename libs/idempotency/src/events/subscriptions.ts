import { isRecord, SetupError } from '#core';
import { listeningOf } from './internals/microservices-metadata.js';

// The wildcards of NATS, MQTT and RabbitMQ.
const ONE_WORD = ['*', '+'];
const THE_REST = ['>', '#'];

/** One pattern of one idempotent handler. */
export interface Subscription {
  readonly place: string;
  readonly consumer: string;
  readonly pattern: string;
  /** `undefined` for all of the app's. */
  readonly transport: unknown;
}

function patternText(pattern: unknown): string {
  if (typeof pattern === 'string') return pattern;
  return JSON.stringify(pattern, (_, value: unknown) =>
    isRecord(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value,
  );
}

export function subscriptionsOf(handler: object, place: string, consumer: string): Subscription[] {
  const { patterns, transport } = listeningOf(handler, place);
  return [...new Set(patterns.map(patternText))].map((pattern) => ({ place, consumer, pattern, transport }));
}

function wordsOverlap([a, ...afterA]: string[], [b, ...afterB]: string[]): boolean {
  if (a === undefined || b === undefined) return a === b;
  if (THE_REST.includes(a) || THE_REST.includes(b)) return true;
  return (a === b || ONE_WORD.includes(a) || ONE_WORD.includes(b)) && wordsOverlap(afterA, afterB);
}

function shareEvents(a: Subscription, b: Subscription, withWildcards: boolean): boolean {
  if (a.transport !== undefined && b.transport !== undefined && a.transport !== b.transport) return false;
  if (!withWildcards) return a.pattern === b.pattern;
  return wordsOverlap(a.pattern.split(/[./]/), b.pattern.split(/[./]/));
}

/**
 * Under one name, the second handler would take each event that the first has seen for a repeat.
 *
 * @param handlers The subscriptions of each handler.
 * @param withWildcards Whether a message reaches every pattern that matches it, and not just the best one.
 */
export function requireOwnNames(handlers: readonly Subscription[][], withWildcards: boolean): void {
  const earlier: Subscription[] = [];
  for (const subscriptions of handlers) {
    for (const own of subscriptions) {
      const rival = earlier.find(
        (other) => other.consumer === own.consumer && shareEvents(own, other, withWildcards),
      );
      if (!rival) continue;
      throw new SetupError(
        own.place,
        `it has the consumer name "${own.consumer}" and handles the same events as ${rival.place} (${own.pattern}), so each would skip the events of the other.`,
        'Set a different `consumer` option on each.',
      );
    }
    earlier.push(...subscriptions);
  }
}
