import { contextStorage, newUuidV7, type Caller } from '#core';

/**
 * Runs `work` as a request of this caller would, with new trace ids and no HTTP. It returns what `work` returns.
 *
 * @example
 * await runAs({ id: 'ana', tenant: 'acme' }, () => ledgers.create({ name: 'Savings' }));
 */
export function runAs<T>(caller: Caller, work: () => T): T {
  const context = { traceId: newUuidV7(), correlationId: newUuidV7(), caller };
  return contextStorage.run(context, work);
}
