import type { EntityMetadata, ObjectLiteral, SelectQueryBuilder } from 'typeorm';

// A query builder keeps its state in `expressionMap`, which TypeORM does not document. Only this file reads it.

export type Builder = SelectQueryBuilder<ObjectLiteral>;

type ExpressionMap = Builder['expressionMap'];

export type Join = ExpressionMap['joinAttributes'][number];

export type Alias = Join['alias'];

const CLAUSES = ['aliases', 'selects', 'joinAttributes', 'groupBys', 'havings', 'orderBys'] as const;
const SETTINGS = [
  'withDeleted',
  'useTransaction',
  'relationLoadStrategy',
  'maxExecutionTime',
  'selectDistinct',
  'selectDistinctOn',
  'commonTableExpressions',
  'relationIdAttributes',
] as const;
/** These are absent until they are set, so they cannot be checked. */
type OptionalSetting = 'take' | 'skip' | 'limit' | 'offset' | 'lockMode' | 'onLocked' | 'useIndex';

/** The lists that a query is written from. Assigning to one changes the builder. */
export type Clauses = Pick<ExpressionMap, (typeof CLAUSES)[number]>;

export type Settings = Readonly<Pick<ExpressionMap, (typeof SETTINGS)[number] | OptionalSetting>>;

export const isBuilder = (source: object): source is Builder => 'expressionMap' in source;

export const missingMapMember = (builder: Builder): string | undefined =>
  [...CLAUSES, ...SETTINGS].find((name) => !(name in builder.expressionMap));

export const clausesOf = (builder: Builder): Clauses => builder.expressionMap;

export const settingsOf = (builder: Builder): Settings => builder.expressionMap;

/** Throws if the builder has no such alias. */
export const aliasOf = (builder: Builder, name: string): Alias => builder.expressionMap.findAliasByName(name);

export function mainEntityOf({ expressionMap: { mainAlias } }: Builder): EntityMetadata | undefined {
  return mainAlias?.hasMetadata ? mainAlias.metadata : undefined;
}

/** Unlike `andWhere`, this puts the other conditions in brackets, and a later `where` does not replace it. */
export function appendCondition<Entity extends ObjectLiteral>(
  { expressionMap: map }: SelectQueryBuilder<Entity>,
  condition: string,
): void {
  const before = map.extraAppendedAndWhereCondition;
  map.extraAppendedAndWhereCondition = before ? `( ${before} ) AND ${condition}` : condition;
}

/** Makes `getQuery` select all that `getMany` would, such as the keys. */
export function selectForEntities(builder: Builder): void {
  builder.expressionMap.queryEntity = true;
}

export function removeLock({ expressionMap: map }: Builder): void {
  map.lockMode = map.lockTables = undefined;
}

/** Copies what `clone` forgets. */
export function copySettings(from: Builder, to: Builder): void {
  to.expressionMap.options = [...from.expressionMap.options];
  to.expressionMap.useIndex = from.expressionMap.useIndex;
}
