import type { EntityMetadata } from 'typeorm';
import type { Column } from '../../dialects/sql-field.js';
import { conjuncts } from '../indexes/conjuncts.js';
import { withColumnNames, type Builder, type Join } from '../internals/builder-internals.js';
import { clausesOf } from '../internals/expression-map.js';
import { bareNames, declaresAlias, hasBareName, namePattern, readsAlias } from './mentions.js';

function uniqueKeys({ primaryColumns, uniques, indices }: EntityMetadata): Column[][] {
  const constraints = [...uniques, ...indices.filter((index) => index.isUnique && !index.where)];
  return [primaryColumns, ...constraints.map(({ columns }) => columns)].filter((key) => key.length > 0);
}

/** Matches the column of an alias, quoted or not. */
export const columnPattern = (alias: string, { databaseName }: Column): RegExp =>
  new RegExp(`^${namePattern(alias)}\\.${namePattern(databaseName)}$`);

/** The two sides of each equality that all rows of the join meet, with the join's own column on one side only. */
export function equalities(builder: Builder, { condition, alias }: Join): string[][] {
  // In these, an `AND` need not join two conditions that both hold.
  if (!condition || /\b(CASE|XOR)\b|\|\|/i.test(condition)) return [];
  return conjuncts(withColumnNames(builder, `( ${condition} )`))
    .map((part) => /^([\w."`:]+)\s*=\s*([\w."`:]+)$/.exec(part)?.slice(1) ?? [])
    .filter((sides) => sides.filter((side) => readsAlias(side, alias.name)).length === 1);
}

function hasUniqueKey({ metadata, alias }: Join, columns: readonly string[]): boolean {
  const has = (column: Column): boolean => columns.some((sql) => columnPattern(alias.name, column).test(sql));
  return metadata !== undefined && uniqueKeys(metadata).some((key) => key.every(has));
}

/** Whether the join finds at most one row for each row before it, by its relation or by a unique key. */
export function isToOne(builder: Builder, join: Join): boolean {
  const { relation } = join;
  if (relation) return relation.isManyToOne || relation.isOneToOne;
  return hasUniqueKey(join, equalities(builder, join).flat());
}

/** Whether its condition sets a unique key equal to parameters or numbers. */
export function isPickedByValue(builder: Builder, join: Join): boolean {
  const withValues = equalities(builder, join).filter((sides) =>
    sides.some((side) => /^(:\w+|\d+)$/.test(side)),
  );
  return hasUniqueKey(join, withValues.flat());
}

/** Whether the join's rows are children of the alias. Two relations that read one membership do not share its row. */
export function belongsTo(builder: Builder, join: Join, alias: string): boolean {
  const parents = [join.parentAlias, join.mapToPropertyParentAlias].filter(Boolean);
  if (parents.length > 0) return parents.includes(alias);
  return equalities(builder, join).some((sides) => sides.some((side) => readsAlias(side, alias)));
}

/** Whether the join reads the alias: as its parent, in its condition or a lateral subquery, or by a column with no alias. */
export function readsJoin(builder: Builder, join: Join, alias: string): boolean {
  const { aliases, joinAttributes } = clausesOf(builder);
  const [condition, subQuery] = [join.condition ?? '', join.alias.subQuery ?? ''];
  const other = joinAttributes.find((each) => each.alias.name === alias);
  const names = other?.relation?.isManyToMany ? [alias, other.junctionAlias] : [alias];
  const isRead = (name: string): boolean =>
    readsAlias(condition, name) || (readsAlias(subQuery, name) && !declaresAlias(subQuery, name));
  if (join.parentAlias === alias || names.some(isRead)) return true;
  const table = aliases.find(({ name }) => name === alias);
  const bare = bareNames(condition).map((name) => name.toLowerCase());
  return (
    !!table?.hasMetadata &&
    table.metadata.columns.some(({ databaseName }) => bare.includes(databaseName.toLowerCase()))
  );
}

/** The further `FROM` tables and the joins that `isMany` picks. It is told whether a join reads one of those. */
export function aliasesWhere(
  builder: Builder,
  toOneJoins: readonly string[],
  isMany: (join: Join, followsMany: boolean) => boolean,
): string[] {
  const { aliases, joinAttributes } = clausesOf(builder);
  const many = aliases
    .filter(({ type, name }) => type === 'from' && name !== builder.alias && !toOneJoins.includes(name))
    .map(({ name }) => name);
  for (const join of joinAttributes) {
    const followsMany = many.some((alias) => readsJoin(builder, join, alias));
    if (isMany(join, followsMany)) many.push(join.alias.name);
  }
  return many;
}

/** The aliases that can have several rows for one row of the list. */
export function manyAliases(builder: Builder, toOneJoins: readonly string[] = []): string[] {
  return aliasesWhere(
    builder,
    toOneJoins,
    (join, followsMany) => !toOneJoins.includes(join.alias.name) && (followsMany || !isToOne(builder, join)),
  );
}

/** Whether the SQL has the join's alias, that of its junction table, or the bare name of one of its columns. */
export function namesJoin(sql: string, join: Join): boolean {
  const columns = join.metadata?.columns.map((column) => column.databaseName) ?? [];
  const junction = join.relation?.isManyToMany ? [join.junctionAlias] : [];
  return hasBareName(sql, [join.alias.name, ...junction, ...columns]);
}

/** The joins that decide which rows there are, or that `sql` may read. A left join that only loads data does neither. */
export function neededJoins(builder: Builder, sql: string): Join[] {
  const needed: Join[] = [];
  let text = sql;
  for (const join of clausesOf(builder).joinAttributes.toReversed()) {
    if (join.direction === 'LEFT' && join.metadata && !namesJoin(text, join)) continue;
    needed.unshift(join);
    text += ` ${join.parentAlias ?? ''} ${join.condition ?? ''} ${join.alias.subQuery ?? ''}`;
  }
  return needed;
}

/** Whether the builder selects the alias, or a property of it. */
export function isSelected(builder: Builder, alias: string): boolean {
  return clausesOf(builder).selects.some(
    ({ selection }) => selection === alias || selection.startsWith(`${alias}.`),
  );
}
