import type { EntityMetadata } from 'typeorm';
import type { Dialect } from '../../dialects/dialect.js';
import { columnType, kindOf, type Column, type SqlField } from '../../dialects/sql-field.js';
import type { FieldSql } from '../paginate-options.js';
import { withColumnNames, type Builder } from './builder-internals.js';
import { refusal } from './open-source.js';
import { storedColumn } from './stored-columns.js';

export type FieldMap = Readonly<Record<string, string | FieldSql>>;

interface Found {
  readonly alias: string;
  readonly column: Column;
}

function findColumn({ columns }: EntityMetadata, name: string): Column | undefined {
  return (
    columns.find((column) => column.propertyPath === name) ??
    columns.find((column) => column.databaseName === name) ??
    columns.find(({ relationMetadata: to }) => to?.propertyPath === name && to.joinColumns.length === 1)
  );
}

/** The caller's own join of the relation, or else a new one. */
function joinRelation(builder: Builder, parent: string, path: string): string {
  const joins = builder.expressionMap.joinAttributes;
  const joined = joins.find((join) => join.parentAlias === parent && join.relation?.propertyPath === path);
  if (joined) return joined.alias.name;
  const alias = `guardia_join_${joins.length}`;
  builder.leftJoin(`${parent}.${path}`, alias);
  return alias;
}

function followPath(builder: Builder, alias: string, path: string): Found | undefined {
  const table = builder.expressionMap.aliases.find(({ name }) => name === alias);
  if (!table?.hasMetadata) return undefined;
  const column = findColumn(table.metadata, path);
  if (column) return { alias, column };
  const relation = table.metadata.relations.find(({ propertyPath }) => path.startsWith(`${propertyPath}.`));
  if (!relation) return undefined;
  const joined = joinRelation(builder, alias, relation.propertyPath);
  return followPath(builder, joined, path.slice(relation.propertyPath.length + 1));
}

function followAlias(builder: Builder, sql: string): Found | undefined {
  const [, alias, path] = /^\s*(\w+)\.([\w.]+)\s*$/.exec(sql.replace(/["`]/g, '')) ?? [];
  return alias && path ? followPath(builder, alias, path) : undefined;
}

function expressionField(builder: Builder, name: string, { sql, nullable = true }: FieldSql): SqlField {
  return { name, sql: withColumnNames(builder, `( ${sql} )`), kind: 'unknown', type: '', nullable };
}

function columnField(builder: Builder, dialect: Dialect, name: string, { alias, column }: Found): SqlField {
  const table = builder.escape(alias);
  if (column.isVirtualProperty && column.query) {
    return expressionField(builder, name, { sql: column.query(table) });
  }
  const [declared, stored] = [columnType(builder.connection, column), storedColumn(column)];
  // MariaDB stores JSON as text.
  const type = declared === 'json' ? declared : (stored?.type ?? declared);
  const nullable = column.isNullable || stored?.nullable || alias !== builder.alias || declared === '';
  const sql = `${table}.${builder.escape(column.databaseName)}`;
  return { name, sql, kind: kindOf(type, dialect.kinds), type, nullable, stored, column };
}

export function keyField(builder: Builder, dialect: Dialect, column: Column): SqlField {
  return columnField(builder, dialect, column.propertyPath, { alias: builder.alias, column });
}

function sqlField(builder: Builder, dialect: Dialect, name: string, given: FieldSql): SqlField {
  const found = followAlias(builder, given.sql);
  if (!found) return expressionField(builder, name, given);
  const field = columnField(builder, dialect, name, found);
  return { ...field, nullable: given.nullable ?? field.nullable };
}

const camelCase = (name: string): string =>
  name.replace(/(?<=[^_.])_([a-z\d])/g, (_, first: string) => first.toUpperCase());

/** Finds a field's SQL. A path through a relation that the builder has not joined adds the join to it. */
export function resolveField(builder: Builder, dialect: Dialect, name: string, map: FieldMap = {}): SqlField {
  const target = (Object.hasOwn(map, name) ? map[name] : undefined) ?? name;
  if (typeof target !== 'string') return sqlField(builder, dialect, name, target);
  const found = followPath(builder, builder.alias, target) ?? followAlias(builder, target);
  if (found) return columnField(builder, dialect, name, found);
  const selected = builder.expressionMap.selects.find(({ aliasName }) => aliasName === target);
  if (selected) return sqlField(builder, dialect, name, { sql: selected.selection });
  const inCamelCase = followPath(builder, builder.alias, camelCase(target));
  if (inCamelCase) return columnField(builder, dialect, name, inCamelCase);
  throw refusal(
    builder,
    `"${target}" is neither a property path nor a column name.`,
    `Map the field: { fields: { ${JSON.stringify(name)}: 'property' } }, or { sql: '…' } for an expression.`,
  );
}
