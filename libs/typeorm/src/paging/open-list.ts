import type { ObjectLiteral } from 'typeorm';
import { isProduction } from '#core';
import type { ListQuery } from '#listing';
import { adviseIndex } from './indexes/advise-index.js';
import { ListReader } from './list-reader.js';
import type { ListSource } from './paginate-options.js';
import type { ListPlan, PlanOptions } from './plan/list-plan.js';
import { planOf } from './plan/plan-cache.js';
import { openSource } from './source/open-source.js';
import { Session } from './source/session.js';

export interface OpenList {
  readonly plan: ListPlan;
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
  const plan = planOf(builder, { order, filter }, options);
  const advises = options.indexAdvice !== false && !isProduction();
  return {
    plan,
    read: (work) =>
      Session.use(builder, async (session) => {
        if (advises) await adviseIndex(plan, session, filter);
        return work(new ListReader(plan, session, filter));
      }),
  };
}
