import { AsyncLocalStorage } from 'node:async_hooks';

/** What the broker is told about one message. */
export type Answer = 'ack' | 'requeue' | 'discard';

const current = new AsyncLocalStorage<Delivery | undefined>();

/**
 * A RabbitMQ message under manual acknowledgement, which is answered at most once. What its idempotent handlers answer
 * is held back until their records are settled: an ack before the commit could lose the event, and a redelivery after
 * a nack must find the key free.
 */
export class Delivery {
  /** Its idempotent handler has yet to start, for instance because a guard is still at work. */
  isAwaited = false;
  private runningHandlers = 0;
  private answer: Answer | undefined = undefined;
  /** From a call that answered many messages. It counts only if this one's handlers succeed and say nothing. */
  private bulkAnswer: Answer | undefined = undefined;
  private hasFailed = false;
  private isSent = false;

  constructor(private readonly send: (answer: Answer) => void) {}

  get isRefused(): boolean {
    return this.answer !== undefined && this.answer !== 'ack';
  }

  /** Holds the answer back until `handler` has settled. */
  async holdDuring<T>(handler: () => Promise<T>): Promise<T> {
    this.isAwaited = false;
    this.runningHandlers++;
    try {
      return await current.run(this, handler);
    } catch (error) {
      this.hasFailed = true;
      throw error;
    } finally {
      this.runningHandlers--;
      this.answer ??= this.runningHandlers > 0 || this.hasFailed ? undefined : this.bulkAnswer;
      this.sendIfDue();
    }
  }

  /** A refusal outranks an ack that is still held back. */
  say(answer: Answer): void {
    if (!this.isRefused) this.answer = answer;
    this.sendIfDue();
  }

  /** For `allUpTo`, `ackAll` and `nackAll`, whose caller cannot know how another message's handler will end. */
  sayInBulk(answer: Answer): void {
    const isBusy = this.isAwaited || this.runningHandlers > 0;
    if (isBusy && current.getStore() !== this) this.bulkAnswer ??= answer;
    else this.say(answer);
  }

  private sendIfDue(): void {
    if (!this.answer || this.runningHandlers > 0 || this.isSent) return;
    this.isSent = true;
    this.send(this.answer);
  }
}
