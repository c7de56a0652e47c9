const DAY_MS = 86_400_000;
const OFFSET = /GMT(?:([-+−])(\d\d):(\d\d)(?::(\d\d))?)?$/;

/** Finds the instants at which days begin in one time zone. */
export class ZoneCalendar {
  private readonly format: Intl.DateTimeFormat;

  /** Throws a `RangeError` for a zone that the runtime does not know. */
  constructor(readonly zone: string) {
    this.format = new Intl.DateTimeFormat('en-US', { timeZone: zone, timeZoneName: 'longOffset' });
  }

  /** The first instant of a date such as `2026-01-31`, in Unix milliseconds. */
  startOf(date: string): number {
    return this.firstInstantFrom(Date.parse(date));
  }

  /** The first instant after the date. */
  endOf(date: string): number {
    return this.firstInstantFrom(Date.parse(date) + DAY_MS);
  }

  /** `midnight` is a reading of the zone's clocks, written as if it were UTC. */
  private firstInstantFrom(midnight: number): number {
    const [before, after] = [this.offsetMs(midnight - DAY_MS), this.offsetMs(midnight + DAY_MS)];
    // Where the clocks go back and show midnight twice, the offset before the change gives the first.
    if (before === after || this.offsetMs(midnight - before) === before) return midnight - before;
    if (this.offsetMs(midnight - after) === after) return midnight - after;
    // The clocks jump over midnight, so the day begins with the jump.
    let [low, high] = [midnight - after, midnight - before];
    while (high - low > 1) {
      const middle = Math.floor((low + high) / 2);
      if (this.offsetMs(middle) === before) low = middle;
      else high = middle;
    }
    return high;
  }

  private offsetMs(instant: number): number {
    const [, sign, hours = 0, minutes = 0, seconds = 0] = OFFSET.exec(this.format.format(instant)) ?? [];
    return (sign === '+' ? 1000 : -1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
  }
}
