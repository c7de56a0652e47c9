/** Lets a fixed number of holders in at a time, in the order they came. */
export class Gate {
  /** When a holder last left, by `performance.now()`. */
  movedAtMs = 0;
  private readonly waiting = new Set<() => void>();

  constructor(private vacancies: number) {}

  get isFull(): boolean {
    return this.vacancies === 0;
  }

  async enter(): Promise<void> {
    if (this.isFull) await new Promise<void>((admit) => this.waiting.add(admit));
    else this.vacancies--;
  }

  leave(): void {
    this.movedAtMs = performance.now();
    const [admit] = this.waiting;
    if (!admit) return void this.vacancies++;
    this.waiting.delete(admit);
    admit();
  }

  async pass<T>(work: () => Promise<T>): Promise<T> {
    await this.enter();
    try {
      return await work();
    } finally {
      this.leave();
    }
  }
}
