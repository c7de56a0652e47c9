import type { ObjectLiteral, QueryRunner } from 'typeorm';
import type { Row } from '../../dialects/dialect.js';
import { copyBuilder, entitiesOf, type Builder } from '../internals/builder-internals.js';
import { clausesOf, settingsOf } from '../internals/expression-map.js';
import { refusal } from './open-source.js';

function toEntities(builder: Builder, runner: QueryRunner, rows: Row[]): Promise<ObjectLiteral[]> {
  // Each load adds the entities' relation ids to its builder, and a second query takes the builder's runner.
  const { aliases } = clausesOf(builder);
  const hasIds = aliases.some((alias) => alias.hasMetadata && alias.metadata.relationIds.length > 0);
  const needsCopy = hasIds || settingsOf(builder).relationLoadStrategy === 'query';
  return entitiesOf(needsCopy ? copyBuilder(builder).setQueryRunner(runner) : builder, runner, rows);
}

/** Makes one entity of each group of rows. */
export async function hydrate(
  builder: Builder,
  runner: QueryRunner,
  groups: Row[][],
): Promise<ObjectLiteral[]> {
  if (groups.length === 0) return [];
  // `flat` is many times slower.
  const all: Row[] = [];
  for (const rows of groups) for (const row of rows) all.push(row);
  const entities = await toEntities(builder, runner, all);
  if (entities.length === groups.length) return entities;
  // TypeORM merges rows whose keys are equal in JavaScript, as two times within a millisecond are.
  const apart: ObjectLiteral[] = [];
  for (const rows of groups) {
    const [entity] = await toEntities(builder, runner, rows);
    if (!entity) {
      const fix = `Select "${builder.alias}" or some of its properties, the primary key among them.`;
      throw refusal(builder, 'the selection does not make an entity of each row.', fix);
    }
    apart.push(entity);
  }
  return apart;
}
