import { Logger } from '@nestjs/common';
import type { ModulesContainer } from '@nestjs/core';
import type { Observable } from 'rxjs';
import { Delivery, isRabbitContext } from './delivery.js';

/** What is used of Nest's `ServerRMQ`, whose `channel` is a wrapper of amqp-connection-manager's. */
interface RabbitServer {
  readonly noAck?: boolean;
  readonly channel?: { readonly _channel?: unknown } | null;
}

/** Knows which messages need an acknowledgement. Their context does not tell, and a needless one closes the channel. */
export class RabbitServers {
  private readonly servers: RabbitServer[] = [];
  private readonly deliveries = new WeakMap<object, Delivery | undefined>();
  private warned = false;

  constructor(modules: ModulesContainer) {
    const registry = modules as { getRpcTargetRegistry?(): Observable<RabbitServer> };
    registry.getRpcTargetRegistry?.().subscribe((server) => this.servers.push(server));
  }

  /** `undefined` on other transports, and where the broker expects no acknowledgement. */
  deliveryOf(context: unknown): Delivery | undefined {
    if (!isRabbitContext(context)) return undefined;
    if (!this.deliveries.has(context)) {
      this.deliveries.set(
        context,
        this.expectsAck(context.getChannelRef()) ? Delivery.of(context) : undefined,
      );
    }
    return this.deliveries.get(context);
  }

  private expectsAck(channel: unknown): boolean {
    const all = this.servers.filter((server) => typeof server.noAck === 'boolean');
    const own = all.filter((server) => server.channel?._channel === channel);
    const modes = new Set((own.length > 0 ? own : all).map((server) => server.noAck));
    if (modes.size === 1) return modes.has(false);
    if (!this.warned) {
      new Logger('Guardia').warn(
        '@Idempotent() cannot tell whether RabbitMQ expects acknowledgements, so it acknowledges no repeat. Upgrade @nestjs/core and @nestjs/microservices.',
      );
    }
    this.warned = true;
    return false;
  }
}
