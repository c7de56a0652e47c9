import type { ObjectLiteral } from 'typeorm';
import type { ListQuery } from '#listing';
import { adviseIndex } from './indexes/advise-index.js';
import { ListReader } from './list-reader.js';
import type { ListSource } from './paginate-options.js';
import type { PlanOptions } from './plan/list-plan.js';
import { planOf } from './plan/plan-cache.js';
import { openSource } from './source/open-source.js';
import { Session } from './source/session.js';
import { readTable } from './source/stored-columns.js';

export interface OpenList {
  /** Holds a connection while `work` runs. */
  read<Result>(work: (reader: ListReader) => Promise<Result>): Promise<Result>;
}

/** Takes the source as it is now, and refuses it if it cannot be paged. */
export function openList<Entity extends ObjectLiteral>(
  source: ListSource<Entity>,
  { order, filter, includeDiscarded }: Pick<ListQuery, 'order' | 'filter' | 'includeDiscarded'>,
  options: PlanOptions,
): OpenList {
  const builder = openSource(source, includeDiscarded);
  let plan = planOf(builder, { order, filter }, options);
  return {
    read: (work) =>
      Session.use(builder, async (session) => {
        if (plan.unread.length > 0) {
          for (const table of plan.unread) await readTable(plan.dialect, session, table);
          plan = planOf(builder, { order, filter }, options);
        }
        if (plan.advises) await adviseIndex(plan, session, filter);
        return work(new ListReader(plan, session, filter));
      }),
  };
}
