import { runWithin } from '#core';
import type { Claim } from './claim.js';

/** One run of a handler under a claim. */
export class Attempt {
  state: 'running' | 'returned' | 'threw' = 'running';
  /** The deadlock or serialization failure behind an error that the app has written or thrown. */
  conflict: unknown = undefined;
  readonly startedAtMs = Date.now();
  readonly result: Promise<unknown>;

  /** `hasReturned` tells a failure after the app's own method from a failure of it. */
  constructor(
    readonly claim: Claim,
    handler: () => Promise<unknown>,
    private readonly hasReturned = (): boolean => false,
  ) {
    this.result = this.run(handler);
  }

  /** Whether the handler has done work that stays whatever happens next. */
  get isIrrevocable(): boolean {
    return this.state === 'returned' && !this.claim.transaction;
  }

  /** Must be called at once, because the next statement that succeeds hides the conflict. */
  noteError(thrown?: unknown): void {
    this.conflict ??= this.claim.transaction?.conflictBehind(thrown);
  }

  private async run(handler: () => Promise<unknown>): Promise<unknown> {
    const { transaction } = this.claim;
    try {
      const value = await (transaction ? runWithin(transaction, handler) : handler());
      this.state = 'returned';
      return value;
    } catch (error) {
      // At once, so that its row locks do not block whatever handles the error.
      await this.claim.discardWrites?.();
      this.state = !transaction && this.hasReturned() ? 'returned' : 'threw';
      throw error;
    }
  }
}
