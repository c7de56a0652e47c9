import type { Unit } from './unit.js';

/** How long a unit may leave the connection idle before others go ahead. It may be waiting for them. */
export const SHORT_WAIT_MS = 1000;
// For a transaction behind another, and for anything behind a callback that has written or locked rows. They hardly
// ever wait for each other, and lose most by overlapping.
const LONG_WAIT_MS = 5000;

interface Waiter {
  readonly admit: () => void;
  readonly isPatient: boolean;
}

/** A unit that holds the connection, and the statements from inside it that wait. */
interface Level {
  readonly holder: Unit;
  waiters: Waiter[];
  impatientCount: number;
  /** What no longer waits for the holder, once that has left the connection idle for too long. */
  admits?: 'statements' | 'all';
}

/** The code that waits for a query runner is often the code that has to end its transaction. */
function isSoonPassed(holder: Unit): boolean {
  return holder.kind === 'runner' || !(holder.hasWritten || holder.hasLocked);
}

/**
 * Lets one statement at a time use the connection. While a unit is open, only its own statements do, so that a
 * rollback to its savepoint takes nothing else.
 */
export class StatementQueue {
  private readonly levels: Level[];
  private isBusy = false;
  private timer: { readonly handle: NodeJS.Timeout; readonly dueAtMs: number } | undefined = undefined;

  constructor(root: Unit) {
    this.levels = [{ holder: root, waiters: [], impatientCount: 0 }];
  }

  get holder(): Unit {
    return this.levels.at(-1)!.holder;
  }

  get holders(): Unit[] {
    return this.levels.map(({ holder }) => holder);
  }

  /** The units that others have been let past. */
  get passed(): Unit[] {
    return this.levels.filter(({ admits }) => admits).map(({ holder }) => holder);
  }

  /** Runs `work` once the innermost holder that contains one of `units` has the connection free. */
  async run<T>(units: (Unit | undefined)[], isPatient: boolean, work: () => Promise<T>): Promise<T> {
    const level = this.levels.findLast(
      ({ holder, admits }) =>
        admits === 'all' ||
        (admits === 'statements' && !isPatient && isSoonPassed(holder)) ||
        units.some((unit) => holder.contains(unit)),
    )!;
    if (this.isBusy || level.holder !== this.holder) {
      await new Promise<void>((admit) => {
        level.waiters.push({ admit, isPatient });
        if (!isPatient) level.impatientCount++;
        this.advance();
      });
    } else {
      this.occupy();
    }
    try {
      return await work();
    } finally {
      this.isBusy = false;
      this.advance();
    }
  }

  hold(holder: Unit): void {
    this.levels.push({ holder, waiters: [], impatientCount: 0 });
  }

  /** The matching units no longer keep others waiting. */
  release(matches: (holder: Unit) => boolean): void {
    for (let index = this.levels.length - 1; index > 0; index--) {
      const [outer, level] = [this.levels[index - 1]!, this.levels[index]!];
      if (!matches(level.holder)) continue;
      if (level.waiters.length > 0) outer.waiters = level.waiters.concat(outer.waiters);
      outer.impatientCount += level.impatientCount;
      this.levels.splice(index, 1);
    }
    this.advance();
  }

  private advance(): void {
    if (this.isBusy) return;
    const top = this.levels.at(-1)!;
    const waiter = top.waiters.shift();
    if (!waiter) return this.limitIdleTime();
    if (!waiter.isPatient) top.impatientCount--;
    this.occupy();
    waiter.admit();
  }

  private occupy(): void {
    this.isBusy = true;
    clearTimeout(this.timer?.handle);
    this.timer = undefined;
  }

  private limitIdleTime(): void {
    const { levels } = this;
    const from =
      levels.findLast(({ impatientCount }) => impatientCount > 0) ??
      levels.findLast(({ waiters }) => waiters.length > 0);
    if (!from) return;
    const inTheWay = levels.slice(levels.indexOf(from) + 1);
    const isShort = from.impatientCount > 0 && inTheWay.every(({ holder }) => isSoonPassed(holder));
    const waitMs = isShort ? SHORT_WAIT_MS : LONG_WAIT_MS;
    const dueAtMs = performance.now() + waitMs;
    if (this.timer && this.timer.dueAtMs <= dueAtMs) return;
    clearTimeout(this.timer?.handle);
    const handle = setTimeout(() => {
      for (const level of inTheWay) if (level.admits !== 'all') level.admits = isShort ? 'statements' : 'all';
      this.letIn(from);
    }, waitMs);
    this.timer = { dueAtMs, handle };
  }

  /** Of the transactions that wait, the newest is the one that the holder is likely to be waiting for. */
  private letIn(from: Level): void {
    const top = this.levels.at(-1)!;
    this.timer = undefined;
    if (from !== top && this.levels.includes(from)) {
      const chosen =
        from.impatientCount > 0
          ? from.waiters.filter(({ isPatient }) => !isPatient)
          : from.waiters.splice(-1);
      from.waiters = from.waiters.filter(({ isPatient }) => isPatient);
      [top.waiters, top.impatientCount, from.impatientCount] = [chosen, from.impatientCount, 0];
    }
    this.advance();
  }
}
