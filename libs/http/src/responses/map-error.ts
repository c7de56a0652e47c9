import { inspect } from 'node:util';
import { GuardiaError } from '#core';
import type { Exchange } from '../exchange/exchange.js';
import { generalFault } from './faults-of.js';

const MAPPED = Symbol.for('nestjs-guardia.mapped-errors');

function checked(result: unknown): GuardiaError[] {
  const errors: unknown[] = [result ?? []].flat();
  if (errors.every((each) => each instanceof GuardiaError)) return errors as GuardiaError[];
  // Nobody else would handle its rejection.
  if (result instanceof Promise) result.catch(() => undefined);
  throw new TypeError(
    'mapError must return an error from defineErrors, an array of them, or undefined. It cannot be async.',
  );
}

function callHook({ settings }: Exchange, error: unknown): unknown {
  try {
    const result: unknown = settings.mapError?.(error);
    const errors = result === error ? [] : checked(result);
    if (errors.length === 0) return error;
    return new GuardiaError(
      errors.flatMap(({ faults }) => faults),
      { cause: errors[0]!.cause ?? error, retryAfterSeconds: errors[0]!.retryAfterSeconds },
    );
  } catch (failure) {
    const thrown = error instanceof Error ? `${error.name}: ${error.message}` : inspect(error);
    const cause = new Error(`mapError failed when it was given ${thrown}`, { cause: failure });
    return new GuardiaError([generalFault(500)], { cause });
  }
}

/**
 * What the app's `mapError` makes of an error, or the error itself. The result is kept for the request, so that the
 * stored response and the one that is sent cannot differ.
 */
export function mappedError(exchange: Exchange, error: unknown): unknown {
  if (!exchange.settings.mapError || error instanceof GuardiaError) return error;
  const mapped = exchange.recall<Map<unknown, unknown>>(MAPPED) ?? new Map<unknown, unknown>();
  exchange.note(MAPPED, mapped);
  if (!mapped.has(error)) mapped.set(error, callHook(exchange, error));
  return mapped.get(error);
}
