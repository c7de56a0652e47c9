import type { ObjectLiteral, Repository } from 'typeorm';
import { SetupError } from '#core';
import { EntityHistory } from '../history/entity-history.entity.js';
import type { GuardiaRepositoryOptions } from './repository-options.js';

export function checkSetup<Entity extends ObjectLiteral>(
  repository: Repository<Entity>,
  { history = true, conflicts = {} }: GuardiaRepositoryOptions,
): void {
  const dataSource = (repository as Partial<typeof repository> | undefined)?.manager?.connection;
  if (!dataSource) {
    throw new SetupError(
      'GuardiaRepository',
      'its first argument is not a TypeORM repository.',
      'In a unit test, use a repository on SQLite, or mock the GuardiaRepository itself.',
    );
  }
  // An app that only writes its OpenAPI document never connects, and has no metadata.
  if (dataSource.entityMetadatas.length === 0) return;
  const table = repository.metadata;
  const place = `The GuardiaRepository of ${table.name}`;
  if (history && !dataSource.hasMetadata(EntityHistory)) {
    throw new SetupError(
      place,
      'its data source has no EntityHistory.',
      'Add EntityHistory to `entities` and CreateEntityHistory to `migrations`, or pass { history: false }.',
    );
  }
  const misspelt = Object.keys(conflicts).find(
    (key) =>
      !table.findColumnWithPropertyPath(key) &&
      ![...table.uniques, ...table.indices].some(({ name }) => name === key),
  );
  if (misspelt !== undefined) {
    throw new SetupError(
      place,
      `\`conflicts\` has the key "${misspelt}", which is neither a column nor a constraint.`,
      'Use the name of a property, or of a @Unique or @Index of the entity.',
    );
  }
}
