export type { AuditEvent } from './audit/audit-log.js';
export type { Caller } from './context/caller.js';
export { requestContext, type RequestContext } from './context/request-context.js';
export {
  defineErrors,
  type DeclaredError,
  type ErrorCatalogue,
  type ErrorFactory,
} from './errors/define-errors.js';
export { GuardiaError } from './errors/guardia.error.js';
export type { GuardiaStore, StoredRecord } from './store/guardia-store.js';
export { MemoryStore, type MemoryStoreOptions } from './store/memory.store.js';
