import type { Dialect } from '../../dialects/dialect.js';
import { columnType, kindOf, type Column, type SqlField } from '../../dialects/sql-field.js';
import { withColumnNames, type Builder } from '../internals/builder-internals.js';
import { aliasOf, clausesOf } from '../internals/expression-map.js';
import type { FieldSql, PlanOptions } from '../paginate-options.js';
import { refusal } from './open-source.js';
import { JSON_TYPES, Paths, type Found } from './paths.js';
import { storedColumn } from './stored-columns.js';

/** A field, and the alias of which it is a key, if it is one. A key is NULL only where a join finds no row. */
export type ResolvedField = SqlField & { readonly keyOf?: string };

const camelCase = (name: string): string =>
  name.replace(/(?<=[^_.])_([a-z\d])/g, (_, first: string) => first.toUpperCase());

function arrayForm({ type: declared }: Column, type: string): SqlField['array'] {
  if (type.endsWith('[]')) return 'native';
  return declared === 'simple-array' || type === 'set' ? 'commas' : undefined;
}

/** Finds the SQL of fields. A path through a relation that the builder has not joined adds the join to it. */
export class FieldResolver {
  readonly paths: Paths;

  constructor(
    readonly builder: Builder,
    readonly dialect: Dialect,
    private readonly options: PlanOptions,
  ) {
    this.paths = new Paths(builder, options.wholeRelations);
  }

  /** With `asStored`, a foreign key of the list's own table is read as it is, whatever its join finds. */
  resolve(name: string, asStored = false): ResolvedField {
    const { builder, paths } = this;
    const { fields = {} } = this.options;
    const target = (Object.hasOwn(fields, name) ? fields[name] : undefined) ?? name;
    if (typeof target !== 'string') return this.sqlField(name, target);
    const found =
      paths.follow(name, builder.alias, target, asStored) ?? this.followAlias(name, target, asStored);
    if (found) return this.columnField(name, found);
    const selected = clausesOf(builder).selects.find(({ aliasName }) => aliasName === target);
    if (selected) return this.sqlField(name, { sql: selected.selection });
    const inCamelCase = paths.follow(name, builder.alias, camelCase(target), asStored);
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

  private followAlias(name: string, sql: string, asStored: boolean): Found | undefined {
    const [, alias, path] = /^\s*(\w+)\.([\w.]+)\s*$/.exec(sql.replace(/["`]/g, '')) ?? [];
    return alias && path ? this.paths.follow(name, alias, path, asStored) : undefined;
  }

  /** A primary key, or the foreign key by which a child was joined. */
  private isKey(alias: string, { isPrimary, relationMetadata }: Column): boolean {
    const join = clausesOf(this.builder).joinAttributes.find((each) => each.alias.name === alias);
    return (
      isPrimary || (relationMetadata !== undefined && relationMetadata === join?.relation?.inverseRelation)
    );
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

  private columnField(name: string, { alias, column, jsonPath, readFrom }: Found): ResolvedField {
    const { builder } = this;
    if (readFrom) {
      // It keeps its column, which is in the stamp of page tokens.
      const sql = `${builder.escape(readFrom)}.${builder.escape(column.referencedColumn?.databaseName ?? '')}`;
      return { ...this.columnField(name, { alias, column }), sql, nullable: true, keyOf: undefined };
    }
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
      keyOf: this.isKey(alias, column) ? alias : undefined,
      jsonPath: JSON_TYPES.includes(column.type) && !array ? (jsonPath ?? []) : undefined,
    };
  }

  private sqlField(name: string, given: FieldSql): ResolvedField {
    const found = this.followAlias(name, given.sql, true);
    if (!found) return this.expressionField(name, given);
    const field = this.columnField(name, found);
    return { ...field, nullable: given.nullable ?? field.nullable };
  }
}
