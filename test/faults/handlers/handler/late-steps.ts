import type { Step } from '../program.js';
import type { Context } from './context.js';
import type { Work } from './work.js';

/** In a unit that may be a plain transaction: one step at a time, on its one connection, with no SQL error to catch. */
function inLateUnit(step: Step, { caller }: Context, lateRoot: Work): Step | undefined {
  if (step.kind === 'listener' || (step.kind === 'save' && step.fails)) return undefined;
  if (step.kind === 'together') return { kind: 'sequence', body: step.body };
  if (step.kind === 'runner')
    return { kind: 'transaction', via: 'manager', how: 'transaction', body: step.body };
  if (!('via' in step)) return step;
  const joinsCallback =
    step.kind === 'publish'
      ? caller.kind === 'runInTransaction'
      : step.kind === 'transaction' && step.how === 'runInTransaction';
  const joins =
    lateRoot.kind === 'runInTransaction'
      ? step.via !== 'outer'
      : lateRoot.kind === 'transaction' && step.via === 'dataSource' && joinsCallback;
  return joins ? step : { ...step, via: 'manager' };
}

/** In no unit: each step takes one connection of its own. */
function outsideUnits(step: Step): Step | undefined {
  if (step.kind === 'setLocal') return undefined;
  if (step.kind === 'runner' && step.end === 'no transaction') return { kind: 'sequence', body: step.body };
  const isUnit = step.kind === 'transaction' || step.kind === 'save';
  return isUnit && (step.via === 'manager' || step.via === 'outer') ? { ...step, via: 'dataSource' } : step;
}

/**
 * Work that starts after the handler has returned is inside the request's transaction or is plain TypeORM, and cannot
 * know which. So it takes only steps that mean the same in both. Returns the step to take in place of `step`, if any.
 */
export function suitedToLateWork(step: Step, context: Context): Step | undefined {
  const { chain, lateRoot } = context.manager?.unit ?? context.caller;
  if (!lateRoot && chain.some((unit) => unit.isOpen)) return step;
  if (['duplicate', 'lock', 'savepoint'].includes(step.kind)) return undefined;
  return lateRoot ? inLateUnit(step, context, lateRoot) : outsideUnits(step);
}
