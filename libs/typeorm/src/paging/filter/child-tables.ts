import type { Column } from '../../dialects/sql-field.js';
import { quotedPath, withColumnNames, type Builder, type Join } from '../internals/builder-internals.js';
import { aliasOf, clausesOf, type Alias } from '../internals/expression-map.js';
import { aliasesWhere, belongsTo, isToOne, readsJoin } from '../source/joins.js';
import type { FieldResolver } from '../source/resolve-field.js';

/** A table of the builder that can have several rows for one row of the list, as parts of a subquery. */
export interface ChildTable {
  readonly alias: string;
  /** What follows `FROM` or `JOIN`. */
  readonly table: string;
  /** What ties its rows to their parent. */
  readonly on: string;
  /** Absent for a further `FROM`. */
  readonly join: Join | undefined;
  /** Whether a path added it, so that no condition of the app's is about it. */
  readonly isAdded: boolean;
  /** Whether it has at most one row for a row of another child table, and so shares that table's subquery. */
  readonly toOne: boolean;
  /** Whether its join finds at most one row. */
  readonly findsOne: boolean;
  /** The words by which SQL can read it: its aliases and its columns. */
  readonly names: readonly string[];
  /** The to-many aliases that lead to its rows, outermost first. The last is its own, unless it is `toOne`. */
  readonly path: readonly string[];
  /** Those of `path`, and all others that its condition depends on. They may have no row, and are joined beside it. */
  readonly reads: readonly string[];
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

/** The tables that a filter reads in subqueries, each after those that it depends on. */
export function childTables(
  { builder, paths }: FieldResolver,
  toOneJoins: readonly string[] = [],
): ChildTable[] {
  const findsOne = (join: Join): boolean =>
    toOneJoins.includes(join.alias.name) || (!paths.toMany.has(join.alias.name) && isToOne(builder, join));
  const tables: ChildTable[] = [];
  for (const name of aliasesWhere(builder, toOneJoins, (join, follows) => follows || !findsOne(join))) {
    const alias = aliasOf(builder, name);
    const join = clausesOf(builder).joinAttributes.find((each) => each.alias.name === name);
    const { table, on: keys } = join
      ? relationSql(builder, join)
      : { table: tableSql(builder, alias), on: '1 = 1' };
    // TypeORM has put the check for discarded rows into the condition.
    const on = join?.condition ? `${keys} AND ${withColumnNames(builder, `( ${join.condition} )`)}` : keys;
    const read = tables.filter((other) => join && readsJoin(builder, join, other.alias));
    const above = read
      .filter((other) => join && belongsTo(builder, join, other.alias))
      .flatMap(({ path }) => path);
    const reads = read.flatMap((other) => other.reads);
    const hasOne = join !== undefined && findsOne(join);
    const toOne = hasOne && read.every(({ path }) => path.every((each) => above.includes(each)));
    const columns = alias.hasMetadata ? alias.metadata.columns.map((column) => column.databaseName) : [];
    tables.push({
      alias: name,
      table,
      on,
      join,
      isAdded: paths.isAdded(name),
      toOne,
      findsOne: hasOne,
      reads: [...new Set([...reads, name])],
      names: [name, ...(join?.relation?.isManyToMany ? [join.junctionAlias] : []), ...columns],
      path: [...new Set(toOne ? above : [...above, name])],
    });
  }
  return tables;
}
