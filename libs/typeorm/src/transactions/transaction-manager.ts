import type { DataSource, EntityManager } from 'typeorm';
import { transactionOn } from './joining.js';

/** The `EntityManager` of the transaction that the caller runs in, or else the data source's plain one. */
export function transactionManager(dataSource: DataSource): EntityManager {
  return transactionOn(dataSource)?.manager ?? dataSource.manager;
}
