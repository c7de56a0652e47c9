import type { EntityMetadata } from 'typeorm';
import type { Column } from '../../dialects/sql-field.js';
import { withColumnNames, type Builder, type Join } from '../internals/builder-internals.js';
import { clausesOf } from '../internals/expression-map.js';
import { hasBareName, namePattern, readsAlias } from './mentions.js';

function uniqueKeys({ primaryColumns, uniques, indices }: EntityMetadata): Column[][] {
  const constraints = [...uniques, ...indices.filter((index) => index.isUnique && !index.where)];
  return [primaryColumns, ...constraints.map(({ columns }) => columns)].filter((key) => key.length > 0);
}

/** Whether the join's condition sets each column of a unique key equal to another table's column or a parameter. */
function joinsByUniqueKey(builder: Builder, { metadata, condition, alias }: Join): boolean {
  if (!metadata || !condition || /\b(OR|NOT|SELECT|CASE)\b/i.test(condition.replace(/IS NOT NULL/gi, ''))) {
    return false;
  }
  const equalities = withColumnNames(builder, condition)
    .split(/\bAND\b/i)
    .map((part) => /^[\s(]*([\w."`:]+)\s*=\s*([\w."`:]+)[\s)]*$/.exec(part)?.slice(1) ?? [])
    .filter((sides) => sides.filter((side) => readsAlias(side, alias.name)).length === 1);
  const isFixed = ({ databaseName }: Column): boolean => {
    const column = new RegExp(`^${namePattern(alias.name)}\\.${namePattern(databaseName)}$`);
    return equalities.some((sides) => sides.some((side) => column.test(side)));
  };
  return uniqueKeys(metadata).some((key) => key.every(isFixed));
}

/** The aliases that can have several rows for one row of the list. */
export function manyAliases(builder: Builder, toOneJoins: readonly string[] = []): string[] {
  const { aliases, joinAttributes } = clausesOf(builder);
  const many = aliases
    .filter(({ type, name }) => type === 'from' && name !== builder.alias && !toOneJoins.includes(name))
    .map(({ name }) => name);
  for (const join of joinAttributes) {
    if (toOneJoins.includes(join.alias.name)) continue;
    const { relation, parentAlias, condition = '' } = join;
    const toOne = relation ? relation.isManyToOne || relation.isOneToOne : joinsByUniqueKey(builder, join);
    const followsMany = many.some((alias) => alias === parentAlias || readsAlias(condition, alias));
    if (!toOne || followsMany) many.push(join.alias.name);
  }
  return many;
}

/** The joins that decide which rows there are, or that `sql` may read. A left join that only loads data does neither. */
export function neededJoins(builder: Builder, sql: string): Join[] {
  const needed: Join[] = [];
  let text = sql;
  for (const join of clausesOf(builder).joinAttributes.toReversed()) {
    const columns = join.metadata?.columns.map((column) => column.databaseName);
    const names = [join.alias.name, ...(join.relation?.isManyToMany ? [join.junctionAlias] : [])];
    if (join.direction === 'LEFT' && columns && !hasBareName(text, [...names, ...columns])) continue;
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
