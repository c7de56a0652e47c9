import { Delivery, type Answer } from '../delivery.js';

export interface RabbitMessage {
  readonly fields: { readonly deliveryTag: number };
}

/** The methods of amqplib's channel that answer messages. */
export interface AmqpChannel {
  ack(message: RabbitMessage, allUpTo?: boolean): void;
  nack(message: RabbitMessage, allUpTo?: boolean, requeue?: boolean): void;
  reject(message: RabbitMessage, requeue?: boolean): void;
  ackAll(): void;
  nackAll(requeue?: boolean): void;
}

const refusal = (requeue = true): Answer => (requeue ? 'requeue' : 'discard');

/**
 * Takes over a channel's answers, whoever gives them: a handler, an interceptor, a filter or Nest. The broker closes a
 * channel that answers a message twice, and an answer for many would take in messages that are still being handled, so
 * each message is answered on its own, once.
 */
export class RabbitChannel {
  /** By delivery tag, oldest first. */
  private readonly unanswered = new Map<number, Delivery>();
  /** By `fields`, which a shallow copy of the message shares. */
  private readonly deliveries = new WeakMap<object, Delivery>();
  private readonly original: Pick<AmqpChannel, 'ack' | 'nack'>;

  constructor(channel: AmqpChannel) {
    this.original = { ack: channel.ack.bind(channel), nack: channel.nack.bind(channel) };
    channel.ack = (message, allUpTo) => this.answer(message, 'ack', allUpTo);
    channel.nack = (message, allUpTo, requeue) => this.answer(message, refusal(requeue), allUpTo);
    channel.reject = (message, requeue) => this.answer(message, refusal(requeue));
    channel.ackAll = () => this.answerBefore(Infinity, 'ack');
    channel.nackAll = (requeue) => this.answerBefore(Infinity, refusal(requeue));
  }

  receive(message: RabbitMessage): void {
    const { fields } = message;
    const delivery = new Delivery((answer) => {
      this.unanswered.delete(fields.deliveryTag);
      this.send(message, answer);
    });
    this.unanswered.set(fields.deliveryTag, delivery);
    this.deliveries.set(fields, delivery);
  }

  deliveryOf({ fields }: RabbitMessage): Delivery | undefined {
    return this.deliveries.get(fields) ?? this.unanswered.get(fields.deliveryTag);
  }

  private answer(message: RabbitMessage, answer: Answer, allUpTo = false): void {
    if (allUpTo) this.answerBefore(message.fields.deliveryTag, answer);
    const delivery = this.deliveryOf(message);
    // The app may have fetched a message of its own on this channel.
    if (delivery) delivery.say(answer);
    else this.send(message, answer);
  }

  private answerBefore(limit: number, answer: Answer): void {
    for (const [tag, delivery] of this.unanswered) if (tag < limit) delivery.sayInBulk(answer);
  }

  private send(message: RabbitMessage, answer: Answer): void {
    if (answer === 'ack') this.original.ack(message);
    else this.original.nack(message, false, answer === 'requeue');
  }
}
