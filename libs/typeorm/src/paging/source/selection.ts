import type { EntityMetadata } from 'typeorm';
import { needsWholeInstance } from '#core';
import type { Column, SqlField } from '../../dialects/sql-field.js';
import { copyBuilder, tableOf, whereOf, type Builder } from '../internals/builder-internals.js';
import type { PlanOptions } from '../paginate-options.js';
import { isSelected, neededJoins } from './joins.js';
import { readsAlias } from './mentions.js';
import { camelCase, findColumn } from './resolve-field.js';

/** For each alias that stays selected, its wanted columns. */
type Wanted = Map<string, Set<Column> | 'all'>;

interface Needs {
  readonly key: readonly SqlField[];
  /** SQL that names all that the order and the filter read. */
  readonly reads: string;
  readonly map: PlanOptions['fields'];
}

/** Whether the builder selects the column, under the name that TypeORM gives it. */
function selects({ expressionMap }: Builder, alias: string, column: Column): boolean {
  const own = expressionMap.selects.filter(
    ({ selection }) => selection === `${alias}.${column.propertyPath}`,
  );
  if (own.length > 0) return own.some(({ aliasName }) => !aliasName);
  return column.isSelect && expressionMap.selects.some(({ selection }) => selection === alias);
}

/** TypeORM's name for a column of the main table that the builder selects. */
export function selectedAs(builder: Builder, { sql, column }: SqlField): string | undefined {
  if (!column || sql !== `${builder.escape(builder.alias)}.${builder.escape(column.databaseName)}`)
    return undefined;
  const name = `${builder.alias}_${column.databaseName}`;
  // TypeORM shortens a longer name.
  const fits = Buffer.byteLength(name) < (builder.connection.driver.maxAliasLength ?? Infinity);
  return fits && selects(builder, builder.alias, column) ? name : undefined;
}

/** Notes what the path needs. `false` if it is not made of what the builder selects, as a computed property is not. */
function want(builder: Builder, wanted: Wanted, alias: string, table: EntityMetadata, path: string): boolean {
  const add = (columns: readonly Column[]): void => {
    const known = wanted.get(alias) ?? [];
    if (known !== 'all') wanted.set(alias, new Set([...known, ...columns]));
  };
  const relation = table.relations.find(({ propertyPath }) => `${path}.`.startsWith(`${propertyPath}.`));
  if (relation) {
    const joins = builder.expressionMap.joinAttributes.filter(
      (join) =>
        join.parentAlias === alias && join.relation === relation && isSelected(builder, join.alias.name),
    );
    const rest = path.slice(relation.propertyPath.length + 1);
    add([]);
    return (
      joins.length > 0 &&
      joins.every(({ alias: { name } }) =>
        rest
          ? want(builder, wanted, name, relation.inverseEntityMetadata, rest)
          : wantAll(builder, wanted, name),
      )
    );
  }
  const embedded = table.findEmbeddedWithPropertyPath(path);
  if (embedded?.relationsFromTree.length) return false;
  const found = embedded?.columnsFromTree ?? [findColumn(table, path)?.column ?? []].flat();
  const columns = found.filter((column) => selects(builder, alias, column));
  add(columns);
  return columns.length > 0;
}

function wantAll(builder: Builder, wanted: Wanted, alias: string): true {
  wanted.set(alias, 'all');
  for (const join of builder.expressionMap.joinAttributes) {
    const owner = join.mapToProperty?.split('.')[0] ?? join.parentAlias;
    if (owner === alias && isSelected(builder, join.alias.name)) wantAll(builder, wanted, join.alias.name);
  }
  return true;
}

/** A listener may read any column, for example to decide what to hide. */
function runsCodeOnLoad(table: EntityMetadata): boolean {
  const tables = [table, ...table.childEntityMetadatas];
  const targets: unknown[] = [
    Object,
    table.target,
    ...tables.flatMap(({ inheritanceTree }) => inheritanceTree),
  ];
  return (
    tables.some(({ afterLoadListeners }) => afterLoadListeners.length > 0) ||
    table.connection.subscribers.some(
      (each) => each.afterLoad && targets.includes(each.listenTo?.() ?? Object),
    )
  );
}

/** The same holds for the serializer's code in the entity's class, or in an embedded one. */
function runsCodeOnWrite({ expressionMap }: Builder, wanted: Wanted, alias: string): boolean {
  const columns = wanted.get(alias) ?? [];
  if (columns === 'all') return false;
  const relations = expressionMap.joinAttributes
    .filter((join) => join.parentAlias === alias && wanted.has(join.alias.name))
    .flatMap(({ relation }) => relation ?? []);
  const paths = [...columns, ...relations].map(({ propertyPath }) => propertyPath);
  const needsWhole = (type: unknown, prefix: string): boolean => {
    const below = paths.filter((path) => path.startsWith(prefix));
    const properties = below.flatMap((path) => path.slice(prefix.length).split('.', 1));
    return (!prefix || below.length > 0) && needsWholeInstance(type, properties);
  };
  const table = expressionMap.findAliasByName(alias).metadata;
  return (
    [table, ...table.childEntityMetadatas].some(({ target }) => needsWhole(target, '')) ||
    table.allEmbeddeds.some(({ type, propertyPath }) => needsWhole(type, `${propertyPath}.`))
  );
}

/** The properties to select from an alias; `undefined` to leave its selection as it is. */
function propertiesOf(builder: Builder, wanted: Wanted, alias: string, { key }: Needs): string[] | undefined {
  const columns = wanted.get(alias);
  if (columns === 'all') return undefined;
  if (!columns) return [];
  // TypeORM tells entities apart by their keys, and picks their class by the discriminator.
  const { primaryColumns, discriminatorColumn } = builder.expressionMap.findAliasByName(alias).metadata;
  const identity = [
    ...primaryColumns,
    ...(alias === builder.alias ? key.flatMap(({ column }) => column ?? []) : []),
  ];
  const isIdentified =
    identity.some(({ isVirtual }) => !isVirtual) &&
    identity.every((column) => selects(builder, alias, column));
  if (!isIdentified) return undefined;
  const all = new Set([...identity, ...columns, ...(discriminatorColumn ? [discriminatorColumn] : [])]);
  return [...all].map(({ propertyPath }) => `${alias}.${propertyPath}`);
}

/**
 * Narrows the builder's selection to these fields, and never adds to it. Returns the builder that makes entities of
 * such rows, or `undefined` if a field or the entity's code may need any column and the selection was left whole.
 */
export function selectOnly(builder: Builder, fields: readonly string[], needs: Needs): Builder | undefined {
  const wanted: Wanted = new Map([[builder.alias, new Set<Column>()]]);
  const isKnown = (name: string): boolean => {
    const mapped = needs.map && Object.hasOwn(needs.map, name) ? needs.map[name] : undefined;
    const paths = [name, camelCase(name), ...(typeof mapped === 'string' ? [mapped] : [])];
    return paths.filter((path) => want(builder, wanted, builder.alias, tableOf(builder), path)).length > 0;
  };
  if (!fields.every(isKnown)) return undefined;
  const map = builder.expressionMap;
  const runsCode = (alias: string): boolean =>
    runsCodeOnLoad(map.findAliasByName(alias).metadata) || runsCodeOnWrite(builder, wanted, alias);
  if ([...wanted.keys()].some(runsCode)) return undefined;

  for (const { name, hasMetadata } of map.aliases) {
    const properties = hasMetadata && propertiesOf(builder, wanted, name, needs);
    if (!properties) continue;
    const { columns } = map.findAliasByName(name).metadata;
    const own = new Set([name, ...columns.map(({ propertyPath }) => `${name}.${propertyPath}`)]);
    const others = map.selects.filter(({ selection, aliasName }) => aliasName || !own.has(selection));
    map.selects = [...others, ...properties.map((selection) => ({ selection }))];
  }

  // The builder's own order is for children, and those that are no longer loaded need none.
  const unloaded = map.joinAttributes.map(({ alias }) => alias.name).filter((name) => !wanted.has(name));
  const orders = Object.entries(map.orderBys).filter(
    ([sql]) => !unloaded.some((name) => readsAlias(sql, name)),
  );
  map.orderBys = Object.fromEntries(orders);
  const clauses = [
    ...map.selects.map(({ selection }) => selection),
    ...map.havings.map(({ condition }) => condition),
    ...map.groupBys,
    ...Object.keys(map.orderBys),
  ];
  map.joinAttributes = neededJoins(builder, [needs.reads, whereOf(builder), ...clauses].join(' '));

  const loader = copyBuilder(builder);
  loader.expressionMap.joinAttributes = map.joinAttributes.filter(({ alias }) => wanted.has(alias.name));
  return loader;
}
