import type { EntityMetadata } from 'typeorm';
import type { Dialect } from '../../dialects/dialect.js';
import { columnType, kindOf, type Column, type SqlField } from '../../dialects/sql-field.js';
import { whereOf, withColumnNames, type Builder, type Join } from '../internals/builder-internals.js';
import { aliasOf, clausesOf } from '../internals/expression-map.js';
import type { FieldSql, PlanOptions } from '../paginate-options.js';
import { isSelected } from './joins.js';
import { readsAlias } from './mentions.js';
import { refusal } from './open-source.js';
import { storedColumn } from './stored-columns.js';

interface Found {
  readonly alias: string;
  readonly column: Column;
  readonly jsonPath?: readonly string[];
}

const JSON_TYPES: unknown[] = ['json', 'jsonb', 'simple-json'];

/** The keys are written into the SQL, so that an index on the expression can serve it. */
const JSON_KEY = /^[\p{L}\p{M}\p{N}_$@ -]+$/u;

export const camelCase = (name: string): string =>
  name.replace(/(?<=[^_.])_([a-z\d])/g, (_, first: string) => first.toUpperCase());

/** The column that the path names, or the JSON column that it leads into. */
export function findColumn({ columns }: EntityMetadata, path: string): Omit<Found, 'alias'> | undefined {
  const column =
    columns.find((each) => each.propertyPath === path) ??
    columns.find((each) => each.databaseName === path) ??
    columns.find(({ relationMetadata: to }) => to?.propertyPath === path && to.joinColumns.length === 1);
  if (column) return { column };
  for (const each of columns) {
    const name = [each.propertyPath, each.databaseName].find((start) => path.startsWith(`${start}.`));
    const jsonPath = name && JSON_TYPES.includes(each.type) && path.slice(name.length + 1).split('.');
    if (jsonPath && jsonPath.every((key) => JSON_KEY.test(key))) return { column: each, jsonPath };
  }
  return undefined;
}

function arrayForm({ type: declared }: Column, type: string): SqlField['array'] {
  if (type.endsWith('[]')) return 'native';
  return declared === 'simple-array' || type === 'set' ? 'commas' : undefined;
}

/** Finds the SQL of fields. A path through a relation that the builder has not joined adds the join to it. */
export class FieldResolver {
  constructor(
    readonly builder: Builder,
    readonly dialect: Dialect,
    private readonly options: PlanOptions,
  ) {}

  resolve(name: string): SqlField {
    const { builder } = this;
    const { fields = {} } = this.options;
    const target = (Object.hasOwn(fields, name) ? fields[name] : undefined) ?? name;
    if (typeof target !== 'string') return this.sqlField(name, target);
    const found = this.followPath(builder.alias, target) ?? this.followAlias(target);
    if (found) return this.columnField(name, found);
    const selected = clausesOf(builder).selects.find(({ aliasName }) => aliasName === target);
    if (selected) return this.sqlField(name, { sql: selected.selection });
    const inCamelCase = this.followPath(builder.alias, camelCase(target));
    if (inCamelCase) return this.columnField(name, inCamelCase);
    throw refusal(
      builder,
      `"${target}" is neither a property path nor a column name.`,
      `Map the field: { fields: { ${JSON.stringify(name)}: 'property' } }, or { sql: '…' } for an expression.`,
    );
  }

  keyField(column: Column): SqlField {
    return this.columnField(column.propertyPath, { alias: this.builder.alias, column });
  }

  /**
   * Whether a to-many join only picks rows of the list, as a check of membership does. It says nothing about which
   * children the caller may see, so a path does not use it.
   */
  private onlyPicksRows({ relation, alias, direction }: Join): boolean {
    const { builder, options } = this;
    if (relation?.isManyToOne || relation?.isOneToOne || options.toOneJoins?.includes(alias.name))
      return false;
    return (
      !isSelected(builder, alias.name) && (direction === 'INNER' || readsAlias(whereOf(builder), alias.name))
    );
  }

  /** The caller's own join of the relation, or else a new one. */
  private joinRelation(parent: string, path: string): string {
    const joins = clausesOf(this.builder).joinAttributes;
    const joined = joins.find(
      (join) =>
        join.parentAlias === parent && join.relation?.propertyPath === path && !this.onlyPicksRows(join),
    );
    if (joined) return joined.alias.name;
    const alias = `guardia_join_${joins.length}`;
    this.builder.leftJoin(`${parent}.${path}`, alias);
    return alias;
  }

  private followPath(alias: string, path: string): Found | undefined {
    const table = clausesOf(this.builder).aliases.find(({ name }) => name === alias);
    if (!table?.hasMetadata) return undefined;
    const found = findColumn(table.metadata, path);
    if (found) return { alias, ...found };
    const relation = table.metadata.relations.find(({ propertyPath }) => path.startsWith(`${propertyPath}.`));
    if (!relation) return undefined;
    const joined = this.joinRelation(alias, relation.propertyPath);
    return this.followPath(joined, path.slice(relation.propertyPath.length + 1));
  }

  private followAlias(sql: string): Found | undefined {
    const [, alias, path] = /^\s*(\w+)\.([\w.]+)\s*$/.exec(sql.replace(/["`]/g, '')) ?? [];
    return alias && path ? this.followPath(alias, path) : undefined;
  }

  private expressionField(name: string, { sql, nullable = true }: FieldSql): SqlField {
    return { name, sql: withColumnNames(this.builder, `( ${sql} )`), kind: 'unknown', type: '', nullable };
  }

  private joinedKey(alias: string): string | undefined {
    const { builder } = this;
    const [key] = aliasOf(builder, alias).metadata.primaryColumns;
    return key && alias !== builder.alias
      ? `${builder.escape(alias)}.${builder.escape(key.databaseName)}`
      : undefined;
  }

  private columnField(name: string, { alias, column, jsonPath }: Found): SqlField {
    const { builder } = this;
    const table = builder.escape(alias);
    const { transformer } = column;
    if (column.isVirtualProperty && column.query) {
      const field = this.expressionField(name, { sql: column.query(table) });
      return { ...field, transformer, jsonPath, joinedKey: this.joinedKey(alias) };
    }
    const [declared, stored] = [columnType(builder.connection, column), storedColumn(column)];
    // MariaDB stores JSON as text.
    const type = declared === 'json' ? declared : (stored?.type ?? declared);
    const array = arrayForm(column, type);
    return {
      name,
      sql: `${table}.${builder.escape(column.databaseName)}`,
      kind: kindOf(type, this.dialect.kinds),
      type,
      nullable: column.isNullable || stored?.nullable || alias !== builder.alias || declared === '',
      stored,
      column,
      transformer,
      array,
      jsonPath: JSON_TYPES.includes(column.type) && !array ? (jsonPath ?? []) : undefined,
    };
  }

  private sqlField(name: string, given: FieldSql): SqlField {
    const found = this.followAlias(given.sql);
    if (!found) return this.expressionField(name, given);
    const field = this.columnField(name, found);
    return { ...field, nullable: given.nullable ?? field.nullable };
  }
}
