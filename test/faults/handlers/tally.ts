import type { Work } from './handler/work.js';
import { groundForRefusal } from './model/refusals.js';
import { has, type Program } from './program.js';
import type { TrialResult } from './trial.js';

/** What one trial adds to the table of a campaign. */
export function figuresOf(program: Program, { exchanges, struck }: TrialResult): Record<string, number> {
  const { fault, timeout } = program;
  const all = exchanges.flat();
  const firsts = exchanges.flatMap((ofKey) => ofKey.slice(0, 1));
  const answered = (...statuses: number[]) => firsts.filter(({ status }) => statuses.includes(status));
  const returned = firsts.filter(({ runs, disturbed }) => !disturbed && runs[0]?.outcome === 201);
  const inSuccesses = (isCounted: (work: Work) => boolean) =>
    answered(201).flatMap(({ runs }) => runs[0]?.works.filter(isCounted) ?? []).length;
  const isLateUnit = ({ isLate, kind }: Work) =>
    isLate && ['transaction', 'runInTransaction', 'runner', 'save'].includes(kind);
  return {
    Handlers: 1,
    Requests: all.length,
    Cuts: Number(struck && fault!.cut),
    Pauses: Number(struck && !fault!.cut),
    'Pauses longer than a timeout': Number(struck && !fault!.cut && timeout !== 'none'),
    Deadlocks: all.filter(({ runs }) => runs[0]?.deadlocked).length,
    'Early responses': Number(has(program, 'respond')),
    'Events in successes': inSuccesses(({ kind }) => kind === 'event'),
    'Units that started as a success was ending': inSuccesses(
      (work) => isLateUnit(work) && work.phase === 'ending',
    ),
    'Units that started after a success': inSuccesses(
      (work) => isLateUnit(work) && work.phase === 'answered',
    ),
    'First answer: success': answered(201).length,
    'First answer: stored refusal': answered(402, 422).length,
    'First answer: 500': answered(500).length,
    'First answer: 503': answered(503).length,
    'Returned with no fault': returned.length,
    'Of those, the model allows a refusal': returned.filter(({ runs }) => groundForRefusal(runs[0]!)).length,
    'Of those, refused': returned.filter(({ status }) => status === 500).length,
    '503 that had committed, and was replayed': exchanges.filter(
      (ofKey) => ofKey.find(({ status }) => status === 201)?.replayed,
    ).length,
  };
}
