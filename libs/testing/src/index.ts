export { testStoreContract, type StoreContractOptions } from './store-contract/test-store-contract.js';
