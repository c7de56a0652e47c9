import type { Run } from '../handler/run.js';
import type { Work } from '../handler/work.js';
import { markOf, type Committed } from '../tables.js';
import type { Violation } from './violations.js';

/** In a plain transaction, a setting lasts until the commit. */
function mayReach(setting: Work, row: Work): boolean {
  const { lateRoot } = setting;
  return row.enclosing.includes(setting.origin.parent!) || (!!lateRoot && lateRoot === row.lateRoot);
}

function mustReach(setting: Work, row: Work): boolean {
  const unit = setting.origin.parent!;
  const isInTime = setting.endedAt < row.startedAt && row.endedAt < unit.closedAt;
  return setting.kind === 'setting' && !setting.hasFailed && row.chain.includes(unit) && isInTime;
}

/** A `SET LOCAL` holds in its unit of work. A nested one reaches neither other statements nor the commit. */
export function* judgeSettings(run: Run, { rows, settings }: Committed): Generator<Violation> {
  for (const { work } of settings.filter((mark) => mark.run === run.id)) {
    if (run.works[work]!.origin.parent === run.root) continue;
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
