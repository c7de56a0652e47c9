import type { EntityMetadata, ObjectLiteral, QueryRunner } from 'typeorm';
import { SetupError } from '#core';
import type { Row } from '../../dialects/dialect.js';
import {
  clausesOf,
  copySettings,
  mainEntityOf,
  missingMapMember,
  type Builder,
  type Join,
} from './expression-map.js';

export type { Builder, Join } from './expression-map.js';

/** The protected members of a query builder that paging needs. They are the same in TypeORM 0.3 and 1. */
interface Internals {
  queryRunner?: QueryRunner;
  findOptions: unknown;
  relationMetadatas: unknown;
  obtainQueryRunner(): QueryRunner;
  createWhereExpression(): string;
  createJoinExpression(): string;
  replacePropertyNamesForTheWholeQuery(sql: string): string;
  executeEntitiesAndRawResults(runner: QueryRunner): Promise<{ entities: ObjectLiteral[] }>;
  loadRawResults(runner: QueryRunner): Promise<Row[]>;
}

const internals = (builder: Builder): Internals => builder as unknown as Internals;

const METHODS = [
  'obtainQueryRunner',
  'createWhereExpression',
  'createJoinExpression',
  'replacePropertyNamesForTheWholeQuery',
  'executeEntitiesAndRawResults',
  'loadRawResults',
] as const;
const PROPERTIES = ['queryRunner', 'findOptions', 'relationMetadatas'];

export function changedInternals(member: string): SetupError {
  const fix = 'Use a version of TypeORM that nestjs-guardia supports, or upgrade nestjs-guardia.';
  return new SetupError(
    'paginate',
    `TypeORM's query builder has no "${member}" that works as expected.`,
    fix,
  );
}

export function checkInternals(builder: Builder): void {
  const missing =
    METHODS.find((name) => typeof internals(builder)[name] !== 'function') ??
    PROPERTIES.find((name) => !(name in builder)) ??
    missingMapMember(builder);
  if (missing) throw changedInternals(missing);
}

/** The builder's own runner if it has one, as in a transaction, or else a new one that the caller must release. */
export function obtainRunner(builder: Builder): { runner: QueryRunner; isNew: boolean } {
  const runner = internals(builder).obtainQueryRunner();
  return { runner, isNew: runner !== internals(builder).queryRunner };
}

/** Has TypeORM do with these rows all that it does after a query. The builder can run no query afterwards. */
export async function entitiesOf(
  builder: Builder,
  runner: QueryRunner,
  rows: Row[],
): Promise<ObjectLiteral[]> {
  let used = false;
  // V8 puts a function that is written straight into a property in its old generation, and the rows would follow.
  const givenRows = (): Promise<Row[]> => {
    used = true;
    return Promise.resolve(rows);
  };
  internals(builder).loadRawResults = givenRows;
  const { entities } = await internals(builder).executeEntitiesAndRawResults(runner);
  if (!used) throw changedInternals('loadRawResults');
  return entities;
}

/** `clone` forgets the relations that are loaded by a second query, and some options. */
export function copyBuilder(builder: Builder): Builder {
  const copy = builder.clone();
  internals(copy).findOptions = internals(builder).findOptions;
  internals(copy).relationMetadatas = internals(builder).relationMetadatas;
  copySettings(builder, copy);
  return copy;
}

/** `openSource` has seen to it that there is one. */
export const tableOf = (builder: Builder): EntityMetadata => mainEntityOf(builder) as EntityMetadata;

export function quotedPath(builder: Builder, { tablePath }: Pick<EntityMetadata, 'tablePath'>): string {
  return tablePath.replace(/[^.]+/g, (part) => builder.escape(part));
}

/** Turns each `alias.property` into the quoted column. */
export function withColumnNames(builder: Builder, sql: string): string {
  return internals(builder).replacePropertyNamesForTheWholeQuery(sql);
}

/** All that the builder writes after `WHERE`, with the names of columns. It is empty if there is no condition. */
export function whereOf(builder: Builder): string {
  const where = internals(builder).createWhereExpression();
  return where && withColumnNames(builder, where).replace(' WHERE ', '');
}

/** These joins as TypeORM writes them, with the names of columns. Its versions nest them differently. */
export function joinsSql(builder: Builder, joins: Join[]): string {
  if (joins.length === 0) return '';
  const clauses = clausesOf(builder);
  const all = clauses.joinAttributes;
  clauses.joinAttributes = joins;
  try {
    return withColumnNames(builder, `${internals(builder).createJoinExpression()} `);
  } finally {
    clauses.joinAttributes = all;
  }
}
