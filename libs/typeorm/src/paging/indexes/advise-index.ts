import { createHash } from 'node:crypto';
import { Logger } from '@nestjs/common';
import type { EntityMetadata } from 'typeorm';
import type { Filter } from '#listing';
import type { TableIndex } from '../../dialects/dialect.js';
import type { ListPlan } from '../plan/list-plan.js';
import type { Builder } from '../internals/builder-internals.js';
import type { Session } from '../source/session.js';
import { columnsRead, serves } from './serves.js';
import { fixedColumns, type IndexColumns, type TableUse } from './table-use.js';

const MAX_NAME_LENGTH = 63;

const logger = new Logger('GuardiaLists');

/** For each table, the questions that were checked and the statements that were advised. */
const handled = new WeakMap<EntityMetadata, Set<string>>();

function isNew(table: EntityMetadata, text: string): boolean {
  const texts = handled.get(table) ?? new Set();
  if (texts.has(text)) return false;
  handled.set(table, texts.add(text));
  return true;
}

function createIndex(builder: Builder, { table, path, scope }: TableUse, order: IndexColumns): string {
  const rest = order.filter(({ name }) => !scope.includes(name ?? ''));
  const columns = [...scope.map((name) => ({ name, descending: false })), ...rest];
  const full = [
    table.tableName,
    ...columns.map((each) => each.name + (each.descending ? '_desc' : '')),
    'idx',
  ].join('_');
  const digest = createHash('sha256').update(full).digest('hex').slice(0, 8);
  const name = full.length <= MAX_NAME_LENGTH ? full : `${full.slice(0, MAX_NAME_LENGTH - 9)}_${digest}`;
  const list = columns.map((each) => builder.escape(String(each.name)) + (each.descending ? ' DESC' : ''));
  return `CREATE INDEX ${builder.escape(name)} ON ${path} (${list.join(', ')});`;
}

/** An order and its opposite get the same advice, where one index can serve both. */
function indexColumns(order: IndexColumns, indexes: readonly TableIndex[]): IndexColumns {
  const isMixed = order.some(({ descending }) => descending !== order[0]?.descending);
  if (isMixed && indexes.some((index) => index.seeksDescendingOneWay)) return order;
  return order.map(({ name, descending }) => ({ name, descending: descending !== order[0]?.descending }));
}

/** Warns once of an order that no index serves. It asks the database, since migrations make indexes too. */
export async function adviseIndex(
  plan: ListPlan,
  { builder, run }: Session,
  filter: Filter | null,
): Promise<void> {
  const { table } = plan.use;
  const order = columnsRead(plan.use, plan.forwards);
  const fixed = [...new Set(fixedColumns(plan.use, filter))].sort();
  if (!order || !isNew(table, `${plan.stamp} ${fixed.join()}`)) return;
  const indexes = await plan.dialect.readIndexes(run, table);
  // With no index at all, not even the primary key's, the table is a view that is declared as an entity.
  if (indexes.length === 0 || indexes.some((index) => serves(index, order, fixed) === 'seek')) return;
  const statement = createIndex(builder, plan.use, indexColumns(order, indexes));
  if (!isNew(table, statement)) return;
  const names = order.map(({ name }) => name).join(', ');
  logger.warn(
    `No index on ${table.tableName} has the order of ${names}, so each page sorts the list. Run: ${statement}`,
  );
}
