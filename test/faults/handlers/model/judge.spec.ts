import { Run } from '../handler/run.js';
import type { Work, WorkKind } from '../handler/work.js';
import { judge } from './judge.js';

let run: Run;
beforeEach(() => (run = new Run(0, true)));

const start = (kind: WorkKind, unit = run.root, runners: Work[] = []) =>
  run.start(kind, { parent: unit, caller: unit, runners });

function done(...args: Parameters<typeof start>): Work {
  const work = start(...args);
  work.end();
  return work;
}

function rollBack(unit: Work): void {
  unit.abandon();
  unit.end();
}

function returnFromHandler(): void {
  run.root.close();
  Object.assign(run, { outcome: 201, phase: 'ending' });
}

function violations(status: number, ...committed: Work[]): string[] {
  const marks = (kind: WorkKind) =>
    committed
      .filter((work) => work.kind === kind)
      .map((work) => ({ trial: 1, run: 0, work: run.works.indexOf(work), withdrawal: 0 }));
  const answer = { status, replayed: false, namedRun: 0, loggedCause: 'a cause', followedCommit: true };
  const found = judge([[{ ...answer, runs: [run], disturbed: false }]], {
    rows: marks('row'),
    events: marks('event'),
    settings: marks('setting'),
  });
  return [...found].map(({ kind }) => kind);
}

describe('the model of generated handlers', () => {
  it('wants each row and event once after a success, and none after a failure', () => {
    const [row, event] = [done('row'), done('event')];
    returnFromHandler();
    expect(violations(201, row, event)).toEqual([]);
    expect(violations(201)).toEqual(['lost', 'lostEvent']);
    expect(violations(201, row, event, event)).toEqual(['doubled']);
    expect(violations(500, event)).toEqual(['stray', 'refused']);
  });

  it('wants a failed unit to roll back alone', () => {
    const unit = start('runInTransaction');
    const [row, event, setting] = [done('row', unit), done('event', unit), done('setting', unit)];
    rollBack(unit);
    const later = done('row');
    returnFromHandler();
    expect(violations(201, later)).toEqual([]);
    expect(violations(201, later, row, event)).toEqual(['resurrected', 'resurrectedEvent']);
    expect(violations(201, later, setting)).toEqual(['leakedSetting']);
    expect(violations(500)).toEqual(['refused']);
  });

  it("allows a refusal for a query runner's rollback over another write, but not its loss", () => {
    const runner = start('runner');
    done('row', run.root, [runner]);
    rollBack(runner);
    returnFromHandler();
    expect(violations(500)).toEqual([]);
    expect(violations(201)).toEqual(['lost']);
  });

  it('lets a late unit outlast a failed commit, but only whole', () => {
    run.root.hadSqlError = true;
    returnFromHandler();
    const unit = start('transaction');
    const [row, event] = [done('row', unit), done('event', unit)];
    unit.end();
    expect([violations(500), violations(500, row, event)]).toEqual([[], []]);
    expect(violations(500, row)).toEqual(['torn']);
  });
});
