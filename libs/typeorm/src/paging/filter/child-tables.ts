import type { Column } from '../../dialects/sql-field.js';
import { quotedPath, withColumnNames, type Builder, type Join } from '../internals/builder-internals.js';
import { aliasOf, clausesOf, type Alias } from '../internals/expression-map.js';
import { readsAlias } from '../source/mentions.js';

/** A table of the builder that can have several rows for one row of the list, as parts of a subquery. */
export interface ChildTable {
  readonly alias: string;
  /** What follows `FROM` or `JOIN`. */
  readonly table: string;
  /** What ties its rows to their parent. */
  readonly on: string;
  readonly inner: boolean;
  /** Whether it is a to-one relation of another child table. */
  readonly toOne: boolean;
  readonly columnNames: readonly string[];
  /** The to-many aliases that lead to its rows, outermost first. The last is its own, unless it is `toOne`. */
  readonly path: readonly string[];
}

function tableSql(builder: Builder, alias: Alias): string {
  const table =
    alias.subQuery ??
    quotedPath(builder, alias.hasMetadata ? alias.metadata : { tablePath: alias.tablePath ?? '' });
  return `${table} ${builder.escape(alias.name)}`;
}

function references(builder: Builder, from: string, columns: readonly Column[], to: string): string {
  const sql = (alias: string, column?: Column): string =>
    `${builder.escape(alias)}.${builder.escape(column?.databaseName ?? '')}`;
  return columns.map((column) => `${sql(from, column)} = ${sql(to, column.referencedColumn)}`).join(' AND ');
}

/** A child entity shares its table with other classes, whose rows TypeORM's join leaves out. */
function classCondition(builder: Builder, { name, metadata }: Alias): string[] {
  const { tableType, discriminatorColumn, discriminatorValue } = metadata;
  if (tableType !== 'entity-child' || !discriminatorColumn) return [];
  const column = `${builder.escape(name)}.${builder.escape(discriminatorColumn.databaseName)}`;
  return [`${column} = '${String(discriminatorValue).replaceAll("'", "''")}'`];
}

function relationSql(builder: Builder, join: Join): { table: string; on: string } {
  const { relation, alias, parentAlias = '' } = join;
  const table = tableSql(builder, alias);
  if (!relation) return { table, on: '1 = 1' };
  const owner = relation.isOwning ? relation : (relation.inverseRelation ?? relation);
  if (!owner.junctionEntityMetadata) {
    const [from, to] = relation.isOwning ? [parentAlias, alias.name] : [alias.name, parentAlias];
    const keys = references(builder, from, owner.joinColumns, to);
    const ofClass = relation.isOwning ? [] : classCondition(builder, alias);
    return { table, on: [keys, ...ofClass].join(' AND ') };
  }
  const { joinColumns, inverseJoinColumns } = owner;
  const [toParent, toChild] = relation.isOwning
    ? [joinColumns, inverseJoinColumns]
    : [inverseJoinColumns, joinColumns];
  const { junctionAlias } = join;
  const junction = `${quotedPath(builder, owner.junctionEntityMetadata)} ${builder.escape(junctionAlias)}`;
  return {
    table: `(${junction} INNER JOIN ${table} ON ${references(builder, junctionAlias, toChild, alias.name)})`,
    on: references(builder, junctionAlias, toParent, parentAlias),
  };
}

/** The tables of the aliases in `many`, each after those that it depends on. */
export function childTables(builder: Builder, many: readonly string[]): ChildTable[] {
  const { joinAttributes } = clausesOf(builder);
  const tables: ChildTable[] = [];
  for (const name of many) {
    const alias = aliasOf(builder, name);
    const join = joinAttributes.find((each) => each.alias.name === name);
    const { table, on: keys } = join
      ? relationSql(builder, join)
      : { table: tableSql(builder, alias), on: '1 = 1' };
    // TypeORM has put the check for discarded rows into the condition.
    const on = join?.condition ? `${keys} AND ${withColumnNames(builder, `( ${join.condition} )`)}` : keys;
    const toOne = Boolean(join?.relation?.isManyToOne || join?.relation?.isOneToOne);
    const above = tables.filter((other) => readsAlias(on, other.alias)).flatMap(({ path }) => path);
    tables.push({
      alias: name,
      table,
      on,
      inner: join?.direction !== 'LEFT',
      toOne,
      columnNames: alias.hasMetadata ? alias.metadata.columns.map((column) => column.databaseName) : [],
      path: [...new Set(toOne ? above : [...above, name])],
    });
  }
  return tables;
}
