import type { EntityMetadata } from 'typeorm';
import type { Filter } from '#listing';
import type { TableIndex } from '../../dialects/dialect.js';
import type { Seek } from '../keyset/seeks.js';
import type { Term } from '../keyset/terms.js';
import type { ListPlan } from '../plan/list-plan.js';
import type { Session } from '../source/session.js';
import { columnsRead, serves } from './serves.js';
import { fixedColumns, type IndexColumns, type TableUse } from './table-use.js';

const REREAD_AFTER_MS = 60_000;

const known = new WeakMap<EntityMetadata, { indexes: TableIndex[]; untilMs: number }>();

function remember(table: EntityMetadata, indexes: TableIndex[]): TableIndex[] {
  known.set(table, { indexes, untilMs: Date.now() + REREAD_AFTER_MS });
  return indexes;
}

/** For when an index has been dropped: the table goes without hints until its indexes are read again. */
export function forgetIndexes(table: EntityMetadata): void {
  remember(table, []);
}

/** The indexes that give the order after some fixed columns in this way. */
function orderingIndexes(
  indexes: TableIndex[],
  order: IndexColumns,
  fixed: string[],
  way: 'seek' | 'scan',
): TableIndex[] {
  const startsFixed = ({ columns }: TableIndex): boolean =>
    fixed.length === 0 || fixed.includes(columns[0]?.name ?? '');
  return indexes.filter((index) => startsFixed(index) && serves(index, order, fixed) === way);
}

/** Those that give the order, and those by which another condition may find few rows. */
function usefulIndexes(
  indexes: TableIndex[],
  ordering: TableIndex[],
  { order = [], asked }: TableUse,
  fixed: string[],
): TableIndex[] {
  if (ordering.length === 0) return [];
  const covered = fixed.filter((name) =>
    ordering.some(({ columns }) => columns.some((each) => each.name === name)),
  );
  const sought = order.find(({ name }) => !fixed.includes(name ?? ''))?.name;
  return indexes.filter((index) => {
    const next = index.columns.find(({ name }) => !covered.includes(name ?? ''))?.name;
    return ordering.includes(index) || next === null || (next !== sought && asked.includes(next ?? ''));
  });
}

export interface SteeredSeek {
  /** The names of the indexes to force, if any. */
  readonly indexes: readonly string[];
  readonly conditions: Seek['conditions'];
}

/**
 * For `tenant = ? AND created_at > ?`, MariaDB often seeks by the tenant alone and reads on from its first row, so that a
 * page costs more the deeper it lies. With nothing fixed, the hint spares it the weighing of other indexes.
 */
export async function steer(
  plan: ListPlan,
  session: Session,
  filter: Filter | null,
  terms: readonly Term[],
  { conditions, fixed: fixedTerms }: Seek,
): Promise<SteeredSeek> {
  const { steering } = plan.dialect;
  if (!steering) return { indexes: [], conditions };
  const { use, dialect, forwards } = plan;
  const order = use.alone && columnsRead(use, terms);
  if (!order) return { indexes: [], conditions };
  const fixed = [
    ...fixedColumns(use, filter),
    ...order.slice(0, fixedTerms).map(({ name }) => name as string),
  ];
  if (fixed.length === 0 && conditions.length === 0) return { indexes: [], conditions };
  const read = known.get(use.table);
  const all =
    read && read.untilMs > Date.now()
      ? read.indexes
      : remember(use.table, await dialect.readIndexes(session.run, use.table));
  const seeking = orderingIndexes(all, order, fixed, 'seek');
  const ordering = seeking.length > 0 ? seeking : orderingIndexes(all, order, fixed, 'scan');
  const indexes = usefulIndexes(all, ordering, use, fixed).map(({ name }) => name);
  // With no index to seek in, MySQL sorts all rows ahead of the boundary, or without a range scans all rows behind it.
  // Most pages lie near the start of their list, so it is made to read the rows on that side.
  const scans =
    ordering !== seeking && ordering.length > 0 && terms[0]?.descending === forwards[0]?.descending;
  return {
    indexes,
    conditions: conditions.map((write, at) =>
      scans && at >= fixedTerms ? (bind) => steering.withoutRange(write(bind)) : write,
    ),
  };
}
