import type { EntityMetadata, ObjectLiteral, QueryRunner, SelectQueryBuilder } from 'typeorm';
import type { Row } from '../../dialects/dialect.js';

export type Builder = SelectQueryBuilder<ObjectLiteral>;

export type Join = Builder['expressionMap']['joinAttributes'][number];

/** The protected members of a query builder that paging needs. They are the same in TypeORM 0.3 and 1. */
interface Internals {
  queryRunner?: QueryRunner;
  findOptions: unknown;
  relationMetadatas: unknown;
  obtainQueryRunner(): QueryRunner;
  buildEscapedEntityColumnSelects(alias: string, table: EntityMetadata): Builder['expressionMap']['selects'];
  createWhereExpression(): string;
  replacePropertyNamesForTheWholeQuery(sql: string): string;
  executeEntitiesAndRawResults(runner: QueryRunner): Promise<{ entities: ObjectLiteral[] }>;
  loadRawResults(runner: QueryRunner): Promise<Row[]>;
}

export const internals = (builder: Builder): Internals => builder as unknown as Internals;

/** `clone` forgets the relations that are loaded by a second query, and some options. */
export function copyBuilder(builder: Builder): Builder {
  const copy = builder.clone();
  internals(copy).findOptions = internals(builder).findOptions;
  internals(copy).relationMetadatas = internals(builder).relationMetadatas;
  copy.expressionMap.options = [...builder.expressionMap.options];
  copy.expressionMap.useIndex = builder.expressionMap.useIndex;
  return copy;
}

/** `openSource` has seen to it that there is one. */
export const tableOf = (builder: Builder): EntityMetadata =>
  builder.expressionMap.mainAlias?.metadata as EntityMetadata;

export function quotedPath(builder: Builder, { tablePath }: EntityMetadata): string {
  return tablePath.replace(/[^.]+/g, (part) => builder.escape(part));
}

/** Turns each `alias.property` into the quoted column. */
export function withColumnNames(builder: Builder, sql: string): string {
  return internals(builder).replacePropertyNamesForTheWholeQuery(sql);
}
