/**
 * Inserts that were reported as failed while still under way. One that lands after all would be a claim or a lock
 * with no owner, so it is taken back, unless its writer has tried the same write again.
 */
export class AbandonedInserts {
  private readonly pending = new Map<string, Promise<unknown>>();

  watch(key: string, revision: string, sent: Promise<unknown>, undo: () => Promise<unknown>): void {
    const name = `${key}\0${revision}`;
    this.pending.set(name, sent);
    const settled = (): void => {
      if (this.pending.get(name) !== sent) return;
      this.pending.delete(name);
      // If this fails too, the record's lifetime ends it.
      undo().catch(() => undefined);
    };
    sent.then(settled, settled);
  }

  /** The writer wants this write after all. */
  take(key: string, revision: string): void {
    if (this.pending.size > 0) this.pending.delete(`${key}\0${revision}`);
  }
}
