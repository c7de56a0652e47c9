import { contextStorage, GuardiaError, type Fault } from '#core';
import type { Exchange } from '../exchange/exchange.js';

/** The request that a pipe is working for, if its route is under the standard. Nest tells a pipe nothing of it. */
export function currentExchange(): Exchange | undefined {
  const current = contextStorage.getStore() as Partial<Exchange> | undefined;
  return current?.plan ? (current as Exchange) : undefined;
}

const ownFaults = (error: unknown): readonly Fault[] => (error instanceof GuardiaError ? error.faults : []);

/** Nest stops at the first parameter that fails. Noting each check lets the filter report them all. */
export function recordValidation<T>(exchange: Exchange, check: Promise<T>, faultsOf = ownFaults): Promise<T> {
  (exchange.validations ??= []).push(check.then(() => [], faultsOf));
  return check;
}
