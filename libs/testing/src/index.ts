export { listQuery, pageOf } from './lists.js';
export { runAs } from './run-as.js';
export { testStoreContract, type StoreContractOptions } from './store-contract/test-store-contract.js';
