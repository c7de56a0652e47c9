import { flatten, type Program, type Step } from './program.js';

/** Each list that lacks one step, or has a block's body in place of the block. */
function* smallerSteps(steps: Step[]): Generator<Step[]> {
  for (const index of steps.keys()) yield steps.toSpliced(index, 1);
  for (const [index, step] of steps.entries()) {
    if (!('body' in step)) continue;
    // Outside a listener, a wait for the end of the request would be endless.
    if (step.kind !== 'listener' || flatten(step.body).every(({ kind }) => kind !== 'wait'))
      yield steps.toSpliced(index, 1, ...step.body);
    for (const body of smallerSteps(step.body)) yield steps.with(index, { ...step, body });
  }
}

function* smallerPrograms(program: Program): Generator<Program> {
  const { fault, rivals, hasty } = program;
  if (fault) yield { ...program, fault: undefined, timeout: 'none', hasty: false };
  if (program.timeout === 'store' && fault) yield { ...program, fault: undefined, hasty: false };
  if (rivals > 1) yield { ...program, rivals: rivals - 1 };
  if (hasty) yield { ...program, hasty: false };
  for (const steps of smallerSteps(program.steps)) yield { ...program, steps };
  if (typeof fault?.at === 'number' && fault.at > 0)
    yield { ...program, fault: { ...fault, at: fault.at - 1 } };
}

/** The smallest program that still fails, as far as it is found in the time given. */
export async function shrink(
  program: Program,
  stillFails: (candidate: Program) => Promise<boolean>,
  deadlineMs: number,
): Promise<Program> {
  for (const candidate of smallerPrograms(program)) {
    if (performance.now() > deadlineMs) break;
    if (await stillFails(candidate)) return shrink(candidate, stillFails, deadlineMs);
  }
  return program;
}
