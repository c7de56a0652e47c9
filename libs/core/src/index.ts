export * from './public.js';
export { AuditLog, type AuditOptions } from './audit/audit-log.js';
export { callerKey } from './context/caller.js';
export { contextStorage, type AmbientContext } from './context/request-context.js';
export { SecretBox } from './crypto/secret-box.js';
export { isProduction } from './environment.js';
export { defaultErrorCode, statusName } from './errors/error-code.js';
export * from './errors/fault.js';
export { positiveInteger, SetupError } from './errors/setup.error.js';
export { canonicalUuid, isUuidV7, newUuidV7 } from './ids/uuid.js';
export {
  needsWholeInstance,
  nestedTypeOf,
  requestKeyOf,
  visibilityOf,
} from './internals/class-transformer.js';
export { isRecord, toJson } from './json.js';
export { processWide } from './process-wide.js';
export { storeKey } from './store/store-key.js';
export { StoreProvider, type StoreOptions } from './store/store-provider.js';
export { StoreErrors, storeUnavailable } from './store/store.errors.js';
export { DEFAULT_STORE_TIMEOUT_MS, keepOwnTimeout } from './store/store-timeout.js';
export { updateRecord } from './store/update-record.js';
export { isStorableText } from './text.js';
export { afterTimeout, beforeTimeout } from './timeout.js';
export * from './transactions/ambient-transaction.js';
export * from './transactions/store-transactions.js';
