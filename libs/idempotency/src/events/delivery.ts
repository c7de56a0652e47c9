type Verb = 'ack' | 'nack' | 'reject';
type Channel = Record<Verb, (message: unknown, ...flags: unknown[]) => void>;

/** What is used of Nest's `RmqContext`. */
export interface RabbitContext {
  getChannelRef(): Channel;
  getMessage(): unknown;
}

export function isRabbitContext(context: unknown): context is RabbitContext {
  return typeof (context as Partial<RabbitContext> | undefined)?.getChannelRef === 'function';
}

/**
 * A RabbitMQ message under manual acknowledgement. What its handlers answer is held back until their records are
 * settled: an ack before the commit could lose the event, and a redelivery after a nack must find the key free.
 */
export class Delivery {
  private holders = 0;
  private answer: { readonly verb: Verb; readonly flags: unknown[] } | undefined = undefined;
  private sent = false;

  private constructor(
    private readonly channel: Channel,
    private readonly message: unknown,
  ) {}

  /** From here on, the context's channel answers through it. */
  static of(context: RabbitContext): Delivery {
    const delivery = new Delivery(context.getChannelRef(), context.getMessage());
    const channel = new Proxy(delivery.channel, { get: (_, name) => delivery.channelMember(name) });
    context.getChannelRef = () => channel;
    return delivery;
  }

  get isRefused(): boolean {
    return this.answer !== undefined && this.answer.verb !== 'ack';
  }

  hold(): void {
    this.holders++;
  }

  release(): void {
    this.holders--;
    this.send();
  }

  acknowledge(): void {
    this.say('ack', []);
  }

  refuse({ requeue }: { readonly requeue: boolean }): void {
    this.say('nack', [false, requeue]);
  }

  private channelMember(name: string | symbol): unknown {
    const member: unknown = Reflect.get(this.channel, name);
    if (typeof member !== 'function') return member;
    if (name !== 'ack' && name !== 'nack' && name !== 'reject') return member.bind(this.channel);
    return (message: unknown, ...flags: unknown[]) =>
      message === this.message ? this.say(name, flags) : this.channel[name](message, ...flags);
  }

  private say(verb: Verb, flags: unknown[]): void {
    if (!this.isRefused) this.answer = { verb, flags };
    this.send();
  }

  // Only once: the broker closes a channel that answers a message twice.
  private send(): void {
    if (!this.answer || this.holders > 0 || this.sent) return;
    this.sent = true;
    this.channel[this.answer.verb](this.message, ...this.answer.flags);
  }
}
