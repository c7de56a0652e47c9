import { reportCount, type ListQuery } from '#listing';
import type { ListReader } from './list-reader.js';
import type { Window } from './read-window.js';

/** Planners guess small lists badly, and counting them costs little. */
const COUNTED_EXACTLY = 1000;

async function count(reader: ListReader, tail = ''): Promise<number> {
  const [row] = await reader.session.query((bind) => {
    const rows = reader.plan.statements.counted(reader.filterSql(bind), tail);
    return `SELECT COUNT(*) AS total FROM (${rows}) guardia_rows`;
  });
  return Number(row?.total);
}

async function countAll(reader: ListReader): Promise<number> {
  const startMs = performance.now();
  const total = await count(reader);
  reportCount(performance.now() - startMs);
  return total;
}

export async function totalOf(reader: ListReader, query: ListQuery, window: Window): Promise<number | null> {
  if (query.total === 'none') return null;
  if (!window.hasNext && !window.hasPrevious) return window.rows.length;
  const { dialect, statements } = reader.plan;
  if (query.total === 'exact' || !dialect.estimateRows) return countAll(reader);
  const atLeast = await count(reader, `LIMIT ${COUNTED_EXACTLY + 1}`);
  if (atLeast <= COUNTED_EXACTLY) return atLeast;
  const statement = reader.session.compile((bind) => statements.counted(reader.filterSql(bind)));
  return Math.max(atLeast, Math.round(await dialect.estimateRows(reader.session.run, ...statement)));
}
