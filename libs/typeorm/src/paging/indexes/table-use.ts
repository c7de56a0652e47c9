import type { EntityMetadata } from 'typeorm';
import type { Filter } from '#listing';
import type { TableIndex } from '../../dialects/dialect.js';
import type { SqlField } from '../../dialects/sql-field.js';
import type { ListCondition } from '../filter/list-condition.js';
import type { Term } from '../keyset/terms.js';
import { quotedPath, tableOf, whereOf, type Builder } from '../internals/builder-internals.js';
import { clausesOf, settingsOf } from '../internals/expression-map.js';
import { neededJoins } from '../source/joins.js';
import { namePattern, readsAlias } from '../source/mentions.js';
import { conjuncts } from './conjuncts.js';

export type IndexColumns = TableIndex['columns'];

/** What a list asks of its main table, in the names of columns. */
export interface TableUse {
  readonly table: EntityMetadata;
  /** The table's quoted name. */
  readonly path: string;
  /** The order, turned so that it starts ascending. `undefined` if it needs more than the table's columns. */
  readonly order: IndexColumns | undefined;
  /** The columns that the caller's conditions set to one value, such as a tenant. An index may start with them. */
  readonly scope: readonly string[];
  /** The columns that any condition reads. */
  readonly asked: readonly string[];
  /** The column of each filtered field that has one in this table. */
  readonly filtered: ReadonlyMap<string, string>;
  /** Whether no join, related table, full-text search or geometry narrows the list, and the caller has chosen no index. */
  readonly alone: boolean;
}

export function tableUse(
  builder: Builder,
  terms: readonly Term[],
  { fields, asksChildren }: ListCondition,
): TableUse {
  const table = tableOf(builder);
  const nameOf = ({ column, sql, kind }: SqlField): string | null =>
    column && kind !== 'unknown' && readsAlias(sql, builder.alias) ? column.databaseName : null;
  const order = terms.map(({ field, key, descending }) => ({
    name: key.sql === field.sql ? nameOf(field) : null,
    descending: descending !== terms[0]?.descending,
  }));
  const where = whereOf(builder);
  const conditions = [where, ...fields.map(({ sql }) => sql)].join(' ');
  const equality = new RegExp(
    `^${namePattern(builder.alias)}\\.["\`]?(\\w+)["\`]?\\s*=\\s*(:|'|\\d|true|false)`,
  );
  const { aliases } = clausesOf(builder);
  return {
    table,
    path: quotedPath(builder, table),
    order: order.every(({ name }) => name !== null) ? order : undefined,
    scope: [...new Set(conjuncts(where).flatMap((part) => equality.exec(part)?.[1] ?? []))],
    asked: table.columns.map((column) => column.databaseName).filter((name) => conditions.includes(name)),
    filtered: new Map(
      fields.flatMap((field) => (nameOf(field) ? [[field.name, nameOf(field) as string]] : [])),
    ),
    alone:
      !settingsOf(builder).useIndex &&
      !asksChildren &&
      !/\b(MATCH|ST_\w+|MBR\w+)\s*\(/i.test(conditions) &&
      aliases.filter(({ type }) => type === 'from').length === 1 &&
      neededJoins(builder, conditions).length === 0,
  };
}

function filteredColumns(use: TableUse, filter: Filter | null): string[] {
  if (filter?.kind === 'and') return filter.operands.flatMap((each) => filteredColumns(use, each));
  const fixes = filter?.kind === 'compare' && filter.operator === '=' && !filter.ignoreCase;
  const column = fixes && use.filtered.get(filter.field);
  return column ? [column] : [];
}

/** The columns that have one value throughout the list. */
export function fixedColumns(use: TableUse, filter: Filter | null): string[] {
  return [...use.scope, ...filteredColumns(use, filter)];
}
