import { AsyncResource } from 'node:async_hooks';
import type { ObjectLiteral } from 'typeorm';
import { adviseIndex } from './indexes/advise-index.js';
import { ListReader } from './list-reader.js';
import type { ListSource, PlanOptions } from './paginate-options.js';
import { planList, type ListPlan, type PlanQuery } from './plan/list-plan.js';
import { openSource } from './source/open-source.js';
import { Session } from './source/session.js';
import { readTable } from './source/stored-columns.js';

export interface OpenList {
  /** Holds a connection while `work` runs. */
  read<Result>(work: (reader: ListReader) => Promise<Result>): Promise<Result>;
}

/**
 * Takes the source as it is now, and refuses it if it cannot be paged. Each call makes a plan of its own, since an
 * entity's SQL can depend on anything, the current user included.
 */
export function openList<Entity extends ObjectLiteral>(
  source: ListSource<Entity>,
  query: PlanQuery,
  options: PlanOptions,
): OpenList {
  const builder = openSource(source, query.includeDiscarded);
  const makePlan = (): ListPlan => planList(builder, query, options);
  let plan = makePlan();
  // An export may be read from another async context than the one of its request.
  const planAgain = plan.unread.length > 0 ? AsyncResource.bind(makePlan) : makePlan;
  return {
    read: (work) =>
      Session.use(builder, async (session) => {
        if (plan.unread.length > 0) {
          for (const table of plan.unread) await readTable(plan.dialect, session, table);
          plan = planAgain();
        }
        if (plan.advises) await adviseIndex(plan, session, query.filter);
        return work(new ListReader(plan, session, query.filter));
      }),
  };
}
