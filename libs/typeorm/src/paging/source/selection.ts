import type { Column, SqlField } from '../../dialects/sql-field.js';
import { copyBuilder, whereOf, type Builder } from '../internals/builder-internals.js';
import { aliasOf, clausesOf, settingsOf } from '../internals/expression-map.js';
import { isSelected, neededJoins } from './joins.js';
import { readsAlias } from './mentions.js';

/** For each alias that stays selected, its wanted columns. */
type Wanted = Map<string, Set<Column> | 'all'>;

interface Needs {
  readonly key: readonly SqlField[];
  /** SQL that names all that the order and the filter read. */
  readonly reads: string;
}

/** Whether `path` is `outer` itself, or lies inside it. */
const isWithin = (path: string, outer: string): boolean => `${path}.`.startsWith(`${outer}.`);

/** Whether the builder selects the column, under the name that TypeORM gives it. */
function selects(builder: Builder, alias: string, column: Column): boolean {
  const all = clausesOf(builder).selects;
  const own = all.filter(({ selection }) => selection === `${alias}.${column.propertyPath}`);
  if (own.length > 0) return own.some(({ aliasName }) => !aliasName);
  return column.isSelect && all.some(({ selection }) => selection === alias);
}

/** TypeORM's name for a column of the main table that the builder selects. */
export function selectedAs(builder: Builder, { sql, column }: SqlField): string | undefined {
  if (!column || sql !== `${builder.escape(builder.alias)}.${builder.escape(column.databaseName)}`)
    return undefined;
  const name = `${builder.alias}_${column.databaseName}`;
  // TypeORM shortens a longer name.
  const fits = Buffer.byteLength(name) < (builder.connection.driver.maxAliasLength ?? Infinity);
  // The app may select another value under that name, such as a masked one.
  const isTaken = clausesOf(builder).selects.some(({ aliasName }) => aliasName === name);
  return fits && !isTaken && selects(builder, builder.alias, column) ? name : undefined;
}

/** Notes what the path needs. `false` unless it is the exact property path of a selected column or relation. */
function want(builder: Builder, wanted: Wanted, alias: string, path: string): boolean {
  const { relations, columns, relationIds } = aliasOf(builder, alias).metadata;
  const joins = clausesOf(builder).joinAttributes.filter((join) => isSelected(builder, join.alias.name));
  const isOverwritten =
    joins.some(({ mapToProperty }) => mapToProperty && isWithin(`${alias}.${path}`, mapToProperty)) ||
    relationIds.some(({ propertyName }) => isWithin(path, propertyName));
  if (isOverwritten) return false;

  const relation = relations.find(({ propertyPath }) => isWithin(path, propertyPath));
  const own = relation
    ? []
    : columns.filter((column) => isWithin(column.propertyPath, path) && selects(builder, alias, column));
  const known = wanted.get(alias) ?? [];
  if (known !== 'all') wanted.set(alias, new Set([...known, ...own]));
  if (!relation) return own.length > 0 && !relations.some(({ propertyPath }) => isWithin(propertyPath, path));

  const rest = path.slice(relation.propertyPath.length + 1);
  const filling = joins.filter(
    (join) => join.parentAlias === alias && join.relation === relation && !join.mapToProperty,
  );
  return (
    filling.length > 0 &&
    filling.every(({ alias: { name } }) =>
      rest ? want(builder, wanted, name, rest) : wantAll(builder, wanted, name),
    )
  );
}

function wantAll(builder: Builder, wanted: Wanted, alias: string): true {
  wanted.set(alias, 'all');
  for (const join of clausesOf(builder).joinAttributes) {
    const owner = join.mapToProperty?.split('.')[0] ?? join.parentAlias;
    if (owner === alias && isSelected(builder, join.alias.name)) wantAll(builder, wanted, join.alias.name);
  }
  return true;
}

/** The properties to select from an alias; `undefined` to leave its selection as it is. */
function propertiesOf(builder: Builder, wanted: Wanted, alias: string, { key }: Needs): string[] | undefined {
  const columns = wanted.get(alias);
  if (columns === 'all') return undefined;
  if (!columns) return [];
  // TypeORM tells entities apart by their keys, and picks their class by the discriminator.
  const { primaryColumns, discriminatorColumn } = aliasOf(builder, alias).metadata;
  const identity = [
    ...primaryColumns,
    ...(alias === builder.alias ? key.flatMap(({ column }) => column ?? []) : []),
  ];
  const all = [...new Set([...identity, ...columns, ...(discriminatorColumn ? [discriminatorColumn] : [])])];
  const canNarrow =
    identity.some(({ isVirtual }) => !isVirtual) && all.every((column) => selects(builder, alias, column));
  return canNarrow ? all.map(({ propertyPath }) => `${alias}.${propertyPath}`) : undefined;
}

/** Whether TypeORM runs further queries, which find their rows by the keys and foreign keys of this one. */
function loadsByKeys(builder: Builder): boolean {
  return (
    settingsOf(builder).relationLoadStrategy === 'query' ||
    settingsOf(builder).relationIdAttributes.length > 0
  );
}

/**
 * Narrows the builder's selection to these fields, and never adds to it. Returns the builder that makes entities of
 * such rows, or `undefined` if a field may need any column and the selection was left whole.
 */
export function selectOnly(builder: Builder, fields: readonly string[], needs: Needs): Builder | undefined {
  const wanted: Wanted = new Map([[builder.alias, new Set<Column>()]]);
  if (loadsByKeys(builder) || !fields.every((path) => want(builder, wanted, builder.alias, path)))
    return undefined;

  const query = clausesOf(builder);
  for (const alias of query.aliases) {
    const { name } = alias;
    const properties = alias.hasMetadata && propertiesOf(builder, wanted, name, needs);
    if (!properties) continue;
    const own = new Set([
      name,
      ...alias.metadata.columns.map(({ propertyPath }) => `${name}.${propertyPath}`),
    ]);
    const others = query.selects.filter(({ selection, aliasName }) => aliasName || !own.has(selection));
    query.selects = [...others, ...properties.map((selection) => ({ selection }))];
  }

  // The builder's own order is for children, and those that are no longer loaded need none.
  const unloaded = query.joinAttributes.map(({ alias }) => alias.name).filter((name) => !wanted.has(name));
  const orders = Object.entries(query.orderBys).filter(
    ([sql]) => !unloaded.some((name) => readsAlias(sql, name)),
  );
  query.orderBys = Object.fromEntries(orders);
  const clauses = [
    ...query.selects.map(({ selection }) => selection),
    ...query.havings.map(({ condition }) => condition),
    ...query.groupBys,
    ...Object.keys(query.orderBys),
  ];
  query.joinAttributes = neededJoins(builder, [needs.reads, whereOf(builder), ...clauses].join(' '));

  const loader = copyBuilder(builder);
  clausesOf(loader).joinAttributes = query.joinAttributes.filter(({ alias }) => wanted.has(alias.name));
  return loader;
}
