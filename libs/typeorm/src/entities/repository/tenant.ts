import { contextStorage, type Caller } from '#core';

/** The tenant of the request's caller, or `''` if it has none. */
export function callerTenant(entityName: string): string {
  const context = contextStorage.getStore();
  if (context && 'caller' in context) return (context.caller as Caller | undefined)?.tenant ?? '';
  // Falling back on no tenant would mix the rows of all tenants wherever the request's context got lost.
  throw new Error(
    `The GuardiaRepository of ${entityName} was used outside an HTTP request, so the tenant is unknown. ` +
      'Call forTenant(tenant) first, or forTenant(undefined) in an app without tenants.',
  );
}
