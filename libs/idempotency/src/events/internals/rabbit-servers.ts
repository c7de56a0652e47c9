import type { ModulesContainer } from '@nestjs/core';
import type { Observable } from 'rxjs';
import type { Delivery } from '../delivery.js';
import { RabbitChannel, type AmqpChannel, type RabbitMessage } from './rabbit-channel.js';

/** What is used of Nest's `RmqContext`. */
interface RabbitContext {
  getChannelRef(): AmqpChannel;
  getMessage(): RabbitMessage;
}

/** What is used of Nest's `ServerRMQ`. It has no hook that sees each message before the app's code does. */
interface RabbitServer {
  readonly noAck: boolean;
  handleMessage(message: RabbitMessage | null, channel: AmqpChannel): Promise<unknown>;
  handleEvent(pattern: string, packet: unknown, context: RabbitContext, ...rest: unknown[]): Promise<unknown>;
  getHandlerByPattern(pattern: string): unknown;
}

function isRabbitServer(server: Partial<RabbitServer>): server is RabbitServer {
  return typeof server.noAck === 'boolean';
}

function isRabbitContext(context: unknown): context is RabbitContext {
  return typeof (context as Partial<RabbitContext> | undefined)?.getChannelRef === 'function';
}

/** Follows each message of the app's RabbitMQ servers from its arrival. */
export class RabbitServers {
  /** Whether the app also listens on something other than RabbitMQ. */
  hasOtherTransports = false;
  /** `undefined` for a channel whose broker expects no acknowledgement, and would close it over one. */
  private readonly channels = new WeakMap<AmqpChannel, RabbitChannel | undefined>();

  /** `patterns` are those of the idempotent handlers. Without any, the servers are left as they are. */
  constructor(
    modules: ModulesContainer,
    private readonly patterns: readonly string[],
  ) {
    if (patterns.length === 0) return;
    const registry = modules as { getRpcTargetRegistry?(): Observable<Partial<RabbitServer>> };
    registry.getRpcTargetRegistry?.().subscribe((server) => {
      if (isRabbitServer(server)) this.watch(server);
      else this.hasOtherTransports = true;
    });
  }

  /** `undefined` on other transports, and where the broker expects no acknowledgement. */
  deliveryOf(context: unknown): Delivery | undefined {
    if (!isRabbitContext(context)) return undefined;
    const channel = context.getChannelRef();
    if (this.channels.has(channel)) return this.channels.get(channel)?.deliveryOf(context.getMessage());
    // A custom transport may have a context of the same shape.
    if (this.hasOtherTransports) return undefined;
    throw new Error(
      "@Idempotent() cannot hold back this message's acknowledgement, because it did not come through ServerRMQ.handleMessage. Use matching versions of @nestjs/core and @nestjs/microservices.",
    );
  }

  private watch(server: RabbitServer): void {
    if (typeof server.handleMessage !== 'function') return;
    const [handleMessage, handleEvent] = [server.handleMessage.bind(server), server.handleEvent.bind(server)];
    server.handleMessage = (message, channel) => {
      if (!this.channels.has(channel)) {
        this.channels.set(channel, server.noAck ? undefined : new RabbitChannel(channel));
      }
      if (message) this.channels.get(channel)?.receive(message);
      return handleMessage(message, channel);
    };
    let idempotent: Set<unknown> | undefined;
    server.handleEvent = (pattern, packet, context, ...rest) => {
      idempotent ??= new Set(this.patterns.map((each) => server.getHandlerByPattern(each)).filter(Boolean));
      const delivery = this.channels.get(context.getChannelRef())?.deliveryOf(context.getMessage());
      if (delivery) delivery.isAwaited = idempotent.has(server.getHandlerByPattern(pattern));
      return handleEvent(pattern, packet, context, ...rest);
    };
  }
}
