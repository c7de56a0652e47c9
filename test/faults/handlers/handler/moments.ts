import { MOMENTS, type Moment } from '../program.js';

/** Lets work wait for the moments at the end of one request. */
export class Moments {
  private reached = -1;
  private readonly waiting = MOMENTS.map((): (() => void)[] => []);

  async until(moment: Moment): Promise<void> {
    const index = MOMENTS.indexOf(moment);
    if (index > this.reached) await new Promise<void>((resolve) => this.waiting[index]!.push(resolve));
  }

  /** A request can skip a moment, so this stands for the earlier ones too. */
  reach(moment: Moment): void {
    while (this.reached < MOMENTS.indexOf(moment)) {
      for (const resume of this.waiting[++this.reached]!) resume();
    }
  }
}
