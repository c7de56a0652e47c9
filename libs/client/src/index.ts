export type { Envelope, ErrorEnvelope, ErrorItem, PageEnvelope, Pagination } from './envelope.js';
export { createGuardiaFetch, type GuardiaFetchOptions } from './fetch/create-guardia-fetch.js';
export { listAll, type ListAllOptions } from './lists/list-all.js';
export { GuardiaResponseError } from './response.error.js';
