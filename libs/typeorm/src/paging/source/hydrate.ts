import type { ObjectLiteral, QueryRunner } from 'typeorm';
import type { Row } from '../../dialects/dialect.js';
import { copyBuilder, internals, type Builder } from './builder-internals.js';
import { refusal } from './open-source.js';

/** Has TypeORM do all that it does after a query: transformers, relations, relation ids and listeners. */
async function toEntities(builder: Builder, runner: QueryRunner, rows: Row[]): Promise<ObjectLiteral[]> {
  const loader = copyBuilder(builder).setQueryRunner(runner);
  internals(loader).loadRawResults = () => Promise.resolve(rows);
  return loader.getMany();
}

/** Makes one entity of each group of rows. */
export async function hydrate(
  builder: Builder,
  runner: QueryRunner,
  groups: Row[][],
): Promise<ObjectLiteral[]> {
  if (groups.length === 0) return [];
  const entities = await toEntities(builder, runner, groups.flat());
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
