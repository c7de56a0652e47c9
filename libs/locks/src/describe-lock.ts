import { StoreErrors } from '#core';
import { SWAGGER, type OperationDocs, type Route } from '#http';
import { LockState } from './lock-state.js';
import { LockErrors } from './lock.errors.js';

/**
 * OpenAPI 3.0 and 3.1 have no `lock` or `unlock` in a path item: @nestjs/swagger drops them, or in older versions
 * writes an invalid document. As the extensions `x-lock` and `x-unlock` they stay whole and valid.
 */
function fileAsExtension({ handler, method }: Route): void {
  const declared = Reflect.getMetadata(SWAGGER.operation, handler) as object | undefined;
  Reflect.defineMetadata(SWAGGER.operation, { ...declared, method: `x-${method.toLowerCase()}` }, handler);
}

function declaresData(body: OperationDocs['successBody']): boolean {
  const { data = {} } = (body?.properties ?? {}) as { data?: object };
  return Object.keys(data).length > 0;
}

export function describeLock(route: Route, docs: OperationDocs): void {
  docs.errors.push(LockErrors.ENTITY_LOCKED, LockErrors.LOCK_TARGET_NOT_FOUND, StoreErrors.STORE_UNAVAILABLE);
  if (route.method !== 'LOCK' && route.method !== 'UNLOCK') return;
  fileAsExtension(route);
  docs.errors.push(LockErrors.LOCK_CALLER_REQUIRED);
  if (route.method === 'UNLOCK') docs.errors.push(LockErrors.ENTITY_NOT_LOCKED);
  if (docs.successBody && !declaresData(docs.successBody)) {
    docs.successBody = { ...docs.successBody, properties: { data: docs.schemaOf(LockState) } };
  }
}
