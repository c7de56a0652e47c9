import type { EntityMetadata } from 'typeorm';
import { isProduction } from '#core';
import type { ListQuery, OrderTerm } from '#listing';
import { dialectOf } from '../../dialects/dialect-of.js';
import type { Dialect } from '../../dialects/dialect.js';
import { jsonTypeOf, type JsonType } from '../../dialects/json.js';
import type { SqlField } from '../../dialects/sql-field.js';
import { listCondition, type ListCondition } from '../filter/list-condition.js';
import { tableUse, type TableUse } from '../indexes/table-use.js';
import { copyBuilder, tableOf, type Builder } from '../internals/builder-internals.js';
import { orderStamp } from '../keyset/boundary.js';
import { reversed, totalOrder, type SortedField, type Term } from '../keyset/terms.js';
import type { PlanOptions } from '../paginate-options.js';
import { manyAliases } from '../source/joins.js';
import { refusal } from '../source/open-source.js';
import { FieldResolver } from '../source/resolve-field.js';
import { selectedAs, selectOnly } from '../source/selection.js';
import { unreadTables } from '../source/stored-columns.js';
import { checkGrouping, checkSortable } from './checks.js';
import { Statements } from './statements.js';

export type PlanQuery = Pick<ListQuery, 'order' | 'filter' | 'search' | 'fields' | 'includeDiscarded'>;

/** All that is the same for each statement of one page, or of one export. */
export interface ListPlan {
  readonly dialect: Dialect;
  readonly forwards: readonly Term[];
  readonly backwards: readonly Term[];
  readonly stamp: string;
  readonly condition: ListCondition;
  /** Until the database has told of these tables' columns, the plan is only a draft. */
  readonly unread: readonly EntityMetadata[];
  readonly advises: boolean;
  readonly use: TableUse;
  readonly statements: Statements;
  /** The builder that makes entities of the rows. */
  readonly loader: Builder;
}

/** A JSON value with no declared type sorts by these in turn, so numbers come first and sort as numbers. */
const SORTED_JSON_TYPES: readonly JsonType[] = ['number', 'string', 'boolean'];

function sortedFields(resolver: FieldResolver, { field: name, direction, type }: OrderTerm): SortedField[] {
  const field = resolver.resolve(name);
  if (!field.jsonPath?.length) return [{ field, direction }];
  const { json } = resolver.dialect;
  return (type ? [jsonTypeOf(type)] : SORTED_JSON_TYPES).map((each) => ({
    field: { name, nullable: true, ...json.typed(json.valueOf(field), each) },
    direction,
  }));
}

function keyOf(resolver: FieldResolver, { key }: PlanOptions): SqlField[] {
  const { builder } = resolver;
  const found =
    key?.map((name) => resolver.resolve(name, true)) ??
    tableOf(builder).primaryColumns.map((column) => resolver.keyField(column));
  if (found.some(({ jsonPath }) => jsonPath?.length)) {
    throw refusal(builder, 'a value inside JSON cannot break ties.', 'Name columns in key.');
  }
  if (found.length > 0) return found;
  throw refusal(builder, 'it has no primary key to break ties.', "Name its unique fields: { key: ['id'] }.");
}

export function planList(source: Builder, query: PlanQuery, options: PlanOptions): ListPlan {
  const builder = copyBuilder(source);
  const dialect = dialectOf(builder.connection);
  const resolver = new FieldResolver(builder, dialect, options);
  const sorted = query.order.flatMap((term) => sortedFields(resolver, term));
  const key = keyOf(resolver, options);
  const ordering = [...sorted.map(({ field }) => field), ...key];
  let many = manyAliases(builder, options.toOneJoins);
  for (const field of ordering) checkSortable(builder, field, many);

  const condition = listCondition(resolver, query, options.toOneJoins);
  let loader = source;
  if (query.fields && options.readOnlySelected) {
    const reads = [condition.reads, ...ordering.map(({ sql }) => sql)].join(' ');
    loader = selectOnly(builder, query.fields, { key, reads }) ?? source;
    many = manyAliases(builder, options.toOneJoins);
  }
  const terms = totalOrder(dialect, sorted, key, (field) => selectedAs(builder, field));
  checkGrouping(builder, terms, many);
  let use: TableUse | undefined;
  return {
    dialect,
    forwards: terms,
    backwards: reversed(terms),
    stamp: orderStamp(terms),
    condition,
    unread: unreadTables([...ordering, ...condition.resolved]),
    advises: options.indexAdvice !== false && !isProduction(),
    get use() {
      return (use ??= tableUse(builder, terms, condition));
    },
    statements: new Statements(builder, terms, condition.reads, many),
    loader,
  };
}
