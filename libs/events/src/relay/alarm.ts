/** What one loop sleeps on. A ring while the loop is awake ends its next sleep at once. */
export class Alarm {
  private hasRung = false;
  private wake: (() => void) | undefined = undefined;

  ring(): void {
    this.hasRung = true;
    this.wake?.();
  }

  async sleep(longestMs: number): Promise<void> {
    if (!this.hasRung && longestMs > 0) {
      let timer;
      await new Promise<void>((wake) => (timer = setTimeout((this.wake = wake), Math.ceil(longestMs))));
      clearTimeout(timer);
    }
    this.hasRung = false;
  }
}
