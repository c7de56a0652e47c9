import { contextStorage, type Caller } from '#core';
import { TENANT_LENGTH } from '../base/guardia.entity.js';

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

/** Outside its strict mode MySQL would cut a long name short, and so give the row to another tenant. */
export function storableTenant(tenant: string): string {
  if (tenant.length <= TENANT_LENGTH) return tenant;
  throw new RangeError(
    `A tenant's name may have at most ${TENANT_LENGTH} characters. Return a shorter one from \`identify\`.`,
  );
}
