import type { Unit } from './unit.js';
import type { LogEntry, WorkLog } from './work-log.js';

interface OpenRunner {
  /** The unit of the code that called `startTransaction()`. */
  readonly caller: Unit;
  /** The events that may or may not belong to it. */
  readonly unclear: Set<LogEntry>;
}

/**
 * A query runner's transaction has no callback, so its call tree is not known. All that is known is that the code
 * which its answer wakes is the code that uses it. Any other may be a branch beside it.
 */
export class RunnerEvents {
  private readonly open = new Map<Unit, OpenRunner>();
  private answer: { readonly unit: Unit; readonly runners: Unit[] } | undefined = undefined;

  constructor(private readonly log: WorkLog) {}

  /** The transactions that the running code must not wait for, since it is the code that will end them. */
  get awaitingRunningCode(): readonly Unit[] {
    return this.answer?.runners ?? [];
  }

  follow(unit: Unit, caller: Unit): void {
    if (unit.kind === 'runner') this.open.set(unit, { caller, unclear: new Set() });
  }

  forget(unit: Unit): void {
    this.open.delete(unit);
  }

  /** `around` are the units that the sender of the statement is known to be inside. */
  noteAnswer(unit: Unit, around: readonly (Unit | undefined)[]): void {
    const runners = [...this.open.keys()].filter((runner) => around.some((each) => runner.contains(each)));
    const answer = (this.answer = this.open.size > 0 ? { unit, runners } : undefined);
    // This runs once all the code that the answer has woken is waiting again.
    if (answer) process.nextTick(() => this.answer === answer && (this.answer = undefined));
  }

  /** The entry for an event of code in `caller`. If it has named that unit's manager, only a helper's is in doubt. */
  entryOfEvent(caller: Unit, isNamed: boolean): LogEntry {
    const isBeside = (runner: OpenRunner): boolean => runner.caller.nearestOpen === caller.nearestOpen;
    const around = [...this.open].filter(
      ([, runner]) => runner.caller.nearestOpen.contains(caller) && !(isNamed && isBeside(runner)),
    );
    const [own] =
      around.findLast(([unit, runner]) => isBeside(runner) && unit.contains(this.answer?.unit)) ?? [];
    const entry = this.log.entryOf(own ?? caller);
    for (const [unit, { unclear }] of around) if (!unit.contains(entry.unit)) unclear.add(entry);
    return entry;
  }

  /** An event of another unit that has written belongs to those writes. */
  hasUnclearEvents(unit: Unit): boolean {
    const { caller, unclear = [] } = this.open.get(unit) ?? {};
    const hasOwnWrites = (other: Unit): boolean => other.hasWritten && !other.contains(caller);
    return [...unclear].some((entry) => entry.isKept && !entry.unit.closest(hasOwnWrites));
  }
}
