import type { DataSource, EntityManager } from 'typeorm';

export function currentManager(dataSource: DataSource): EntityManager {
  return dataSource.manager;
}

export function inTransaction<T>(
  dataSource: DataSource,
  work: (manager: EntityManager) => Promise<T>,
): Promise<T> {
  return dataSource.transaction(work);
}
