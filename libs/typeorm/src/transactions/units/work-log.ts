import { Effects } from '../sql-text/effects.js';
import type { Unit } from './unit.js';

/** What one unit did in a row, with no savepoint in between. An event or a setting lasts as long as its entry. */
export class LogEntry extends Effects {
  isUndone = false;
  hasEvents = false;

  constructor(readonly unit: Unit) {
    super();
  }

  get isKept(): boolean {
    return !this.isUndone && !this.unit.isRolledBack;
  }
}

/** Who did what in a transaction, in order. */
export class WorkLog {
  private readonly entries: LogEntry[] = [];
  private current: LogEntry | undefined = undefined;

  /** The entry for what `unit` does now. */
  entryOf(unit: Unit): LogEntry {
    if (this.current?.unit !== unit) this.entries.push((this.current = new LogEntry(unit)));
    return this.current;
  }

  /** Returns the position of whatever comes next. */
  cut(): number {
    this.current = undefined;
    return this.entries.length;
  }

  /** What `unit` and the units inside it have done since `position`, and has not been undone. */
  ownSince(position: number, unit: Unit): LogEntry[] {
    return this.entries.slice(position).filter((entry) => !entry.isUndone && unit.contains(entry.unit));
  }

  othersSince(position: number, unit: Unit): LogEntry[] {
    return this.entries.slice(position).filter((entry) => entry.isKept && !unit.contains(entry.unit));
  }
}
