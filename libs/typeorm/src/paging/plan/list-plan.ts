import type { EntityMetadata } from 'typeorm';
import { isProduction } from '#core';
import type { ListQuery } from '#listing';
import { dialectOf } from '../../dialects/dialect-of.js';
import type { Dialect } from '../../dialects/dialect.js';
import type { SqlField } from '../../dialects/sql-field.js';
import { tableUse, type TableUse } from '../indexes/table-use.js';
import { orderStamp } from '../keyset/boundary.js';
import { reversed, totalOrder, type Term } from '../keyset/terms.js';
import type { PaginateOptions } from '../paginate-options.js';
import { copyBuilder, internals, tableOf, type Builder } from '../source/builder-internals.js';
import { manyAliases } from '../source/joins.js';
import { readsAlias } from '../source/mentions.js';
import { refusal } from '../source/open-source.js';
import { keyField, resolveField, type FieldMap } from '../source/resolve-field.js';
import { unreadTables } from '../source/stored-columns.js';
import { checkGrouping, checkSortable } from './checks.js';
import { Statements } from './statements.js';

export interface PlanOptions extends Omit<PaginateOptions<unknown>, 'fields'> {
  readonly fields?: FieldMap;
}

/** All that is the same for each page of a list. It holds no value of a request. */
export interface ListPlan {
  readonly dialect: Dialect;
  readonly forwards: readonly Term[];
  readonly backwards: readonly Term[];
  readonly stamp: string;
  /** The fields of the filter. */
  readonly fields: ReadonlyMap<string, SqlField>;
  /** Whether an entity can span rows. A page is then found by its keys, and loaded in a second step. */
  readonly spansRows: boolean;
  /** Whether the filter asks about the rows of a to-many join. */
  readonly filtersChildren: boolean;
  /** Until the database has told of these tables' columns, the plan is only a draft. */
  readonly unread: readonly EntityMetadata[];
  readonly advises: boolean;
  readonly use: TableUse;
  readonly statements: Statements;
}

function keyOf(builder: Builder, dialect: Dialect, { key, fields }: PlanOptions): SqlField[] {
  const primaryColumns = builder.expressionMap.mainAlias?.metadata.primaryColumns ?? [];
  const found =
    key?.map((name) => resolveField(builder, dialect, name, fields)) ??
    primaryColumns.map((column) => keyField(builder, dialect, column));
  if (found.length > 0) return found;
  throw refusal(builder, 'it has no primary key to break ties.', "Name its unique fields: { key: ['id'] }.");
}

/** TypeORM's name for a column that the builder selects. */
function selectedAs(builder: Builder, { sql, column }: SqlField): string | undefined {
  const name = `${builder.alias}_${column?.databaseName}`;
  const selection = internals(builder).buildEscapedEntityColumnSelects(builder.alias, tableOf(builder));
  return selection.some((each) => each.selection === sql && each.aliasName === name) ? name : undefined;
}

export function planList(
  source: Builder,
  order: ListQuery['order'],
  filteredNames: readonly string[],
  options: PlanOptions,
): ListPlan {
  const builder = copyBuilder(source);
  builder.expressionMap.parameters = {};
  internals(builder).queryRunner = undefined;
  const dialect = dialectOf(builder.connection);
  const resolve = (name: string): SqlField => resolveField(builder, dialect, name, options.fields);
  const sorted = order.map(({ field, direction }) => ({ field: resolve(field), direction }));
  const terms = totalOrder(dialect, sorted, keyOf(builder, dialect, options), (field) =>
    selectedAs(builder, field),
  );
  const fields = new Map(filteredNames.map((name) => [name, resolve(name)]));
  const many = manyAliases(builder, options.toOneJoins);
  for (const { field } of terms) checkSortable(builder, field, many);
  checkGrouping(builder, terms, many);
  const filtered = [...fields.values()];
  return {
    dialect,
    forwards: terms,
    backwards: reversed(terms),
    stamp: orderStamp(terms),
    fields,
    spansRows: many.length > 0 || builder.expressionMap.groupBys.length > 0,
    filtersChildren: filtered.some(({ sql }) => many.some((alias) => readsAlias(sql, alias))),
    unread: unreadTables([...terms.map(({ field }) => field), ...filtered]),
    advises: options.indexAdvice !== false && !isProduction(),
    use: tableUse(builder, terms, filtered),
    statements: new Statements(builder, terms, filtered, many),
  };
}
