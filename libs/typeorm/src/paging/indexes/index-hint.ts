import type { EntityMetadata } from 'typeorm';
import type { Filter } from '#listing';
import type { TableIndex } from '../../dialects/dialect.js';
import type { Seek } from '../keyset/seeks.js';
import type { ListPlan } from '../plan/list-plan.js';
import type { Session } from '../source/session.js';
import { serves } from './serves.js';
import { fixedColumns, type TableUse } from './table-use.js';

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

/** Those that give the order after some fixed columns, and those by which another condition may find few rows. */
function usefulIndexes(
  indexes: TableIndex[],
  { order = [], asked }: TableUse,
  fixed: string[],
): TableIndex[] {
  const startsFixed = ({ columns }: TableIndex): boolean =>
    fixed.length === 0 || fixed.includes(columns[0]?.name ?? '');
  const ordering = indexes.filter((index) => startsFixed(index) && serves(index, order, fixed));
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

/**
 * The indexes to force on a seek, if any. For `tenant = ? AND created_at > ?`, MariaDB often seeks by the tenant alone
 * and reads on from its first row, so that a page costs more the deeper it lies. With nothing fixed, the hint spares it
 * the weighing of other indexes.
 */
export async function indexesToForce(
  plan: ListPlan,
  session: Session,
  filter: Filter | null,
  seek: Seek,
): Promise<string[]> {
  const { use, dialect } = plan;
  if (!use.order || !use.alone) return [];
  const fixed = [
    ...fixedColumns(use, filter),
    ...use.order.slice(0, seek.fixed).map(({ name }) => name as string),
  ];
  if (fixed.length === 0 && seek.conditions.length === 0) return [];
  const read = known.get(use.table);
  const indexes =
    read && read.untilMs > Date.now()
      ? read.indexes
      : remember(use.table, await dialect.readIndexes(session.run, use.table));
  return usefulIndexes(indexes, use, fixed).map(({ name }) => name);
}
