import type { Run } from '../handler/run.js';
import type { Work } from '../handler/work.js';
import { markOf, type Committed } from '../tables.js';
import type { Violation } from './violations.js';

/** A setting lasts as it would in plain TypeORM: until a rollback, or the end of what would be a real transaction. */
function mayReach(setting: Work, row: Work): boolean {
  const unit = setting.chain.find((each) => each.wouldBeReal || each.hasFailed || each.kind === 'request')!;
  return row.enclosing.includes(unit);
}

/** A savepoint that the handler writes in SQL is no unit of work. */
function isOutsideUnits({ chain }: Work): boolean {
  return chain.slice(1, -1).every((each) => each.kind === 'savepoint' && !each.hasFailed);
}

function mustReach(setting: Work, row: Work): boolean {
  const unit = setting.origin.parent!;
  const isInTime = setting.endedAt < row.startedAt && row.endedAt < unit.closedAt;
  // A runInTransaction() has the manager of the unit around it, so its rollback takes what is sent on that.
  const isUndone = setting.enclosing.some((each) => each.kind === 'runInTransaction' && each.hasFailed);
  return (
    setting.kind === 'setting' && !setting.hasFailed && !isUndone && row.chain.includes(unit) && isInTime
  );
}

/** A `SET LOCAL` holds in its unit of work. It reaches no other transaction, and from a unit it does not reach the commit. */
export function* judgeSettings(run: Run, { rows, settings }: Committed): Generator<Violation> {
  for (const { work } of settings.filter((mark) => mark.run === run.id)) {
    if (isOutsideUnits(run.works[work]!)) continue;
    yield { kind: 'leakedSetting', detail: `setting ${work} was in force at the commit` };
  }
  for (const { work, setting: label } of rows.filter((row) => row.run === run.id)) {
    const row = run.works[work]!;
    if (label) {
      const mark = markOf(label);
      if (mark.run === run.id && mayReach(run.works[mark.work]!, row)) continue;
      yield { kind: 'leakedSetting', detail: `row ${work} was written under setting ${mark.work}` };
    } else if (run.works.some((each) => mustReach(each, row))) {
      yield { kind: 'lostSetting', detail: `row ${work} was written under no setting` };
    }
  }
}
