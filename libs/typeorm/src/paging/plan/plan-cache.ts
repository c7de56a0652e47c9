import type { EntityMetadata } from 'typeorm';
import type { ListQuery } from '#listing';
import { filteredFields } from '../filter/filtered-fields.js';
import { tableOf, type Builder } from '../source/builder-internals.js';
import { fingerprint } from './fingerprint.js';
import { planList, type ListPlan, type PlanOptions } from './list-plan.js';

// Callers choose the order and the filtered fields, and an app may write values into its conditions.
const MAX_PLANS_PER_ENTITY = 256;

const plans = new WeakMap<EntityMetadata, Map<string, ListPlan>>();

/** Two lists share a plan only if their builders write the same SQL. Parameters are bound for each request. */
export function planOf(
  builder: Builder,
  { order, filter }: Pick<ListQuery, 'order' | 'filter'>,
  options: PlanOptions,
): ListPlan {
  const entity = tableOf(builder);
  const filtered = filteredFields(filter);
  const key = JSON.stringify([order, filtered, options]) + fingerprint(builder);
  let known = plans.get(entity);
  if (!known) plans.set(entity, (known = new Map()));
  let plan = known.get(key);
  if (plan) return plan;
  plan = planList(builder, order, filtered, options);
  if (plan.unread.length > 0) return plan;
  if (known.size >= MAX_PLANS_PER_ENTITY) known.delete(known.keys().next().value as string);
  known.set(key, plan);
  return plan;
}
