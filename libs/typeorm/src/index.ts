export { GuardiaEntity } from './entities/base/guardia.entity.js';
export { CreateEntityHistory } from './entities/history/create-entity-history.migration.js';
export { EntityHistory } from './entities/history/entity-history.entity.js';
export type { EarlierVersion } from './entities/history/snapshot.js';
export type { EntityValues } from './entities/repository/entity-values.js';
export { GuardiaRepository } from './entities/repository/guardia.repository.js';
export type { GuardiaRepositoryOptions } from './entities/repository/repository-options.js';
