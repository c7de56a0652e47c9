import { setMaxListeners } from 'node:events';
import type { ExecutionContext, OnModuleDestroy, OnModuleInit, Type } from '@nestjs/common';
import { MetadataScanner, type ModulesContainer } from '@nestjs/core';
import { SetupError, type AuditLog, type StoreProvider } from '#core';
import { NEST } from '#http';
import { claimantFor } from '../claims/claimant-for.js';
import type { IdempotencyOptions, IdempotentOptions } from '../idempotency-options.js';
import { IDEMPOTENT, isMarked } from '../idempotent.metadata.js';
import { policyOf } from '../policy.js';
import { RecordCodec } from '../records/record-codec.js';
import { EventConsumer } from './event-consumer.js';
import { handlerKindOf } from './internals/microservices-metadata.js';
import { RabbitServers } from './internals/rabbit-servers.js';
import { requireOwnNames, subscriptionsOf, type Subscription } from './subscriptions.js';

export const EVENT_CONSUMERS = Symbol.for('nestjs-guardia.event-consumers');

function misplaced(place: string): SetupError {
  return new SetupError(
    place,
    '@Idempotent() is on a method that is neither an HTTP route nor an @EventPattern() handler.',
    'Move it to one of those.',
  );
}

function lost(place: string): SetupError {
  return new SetupError(
    place,
    'a decorator above @Idempotent() has replaced the method and dropped its metadata.',
    'Put that decorator below @Idempotent().',
  );
}

/** The app's `@Idempotent()` event handlers. They are found on construction, before the store starts. */
export class EventConsumers implements OnModuleInit, OnModuleDestroy {
  private readonly consumers = new Map<Type, Map<unknown, EventConsumer>>();
  private readonly defaultNames = new Map<string, Type>();
  /** Of each handler. A controller that two modules list counts once. */
  private readonly subscriptions = new Map<Type, Subscription[][]>();
  private readonly shutdown = new AbortController();
  private readonly rabbit: RabbitServers;

  constructor(
    modules: ModulesContainer,
    private readonly options: IdempotencyOptions | undefined,
    private readonly services: {
      readonly stores: StoreProvider;
      readonly audit: AuditLog;
      readonly logIds?: boolean;
    },
  ) {
    setMaxListeners(0, this.shutdown.signal);
    for (const { controllers, providers } of modules.values()) {
      for (const { metatype } of providers.values()) if (metatype?.prototype) this.scan(metatype as Type);
      for (const { metatype } of controllers.values()) {
        if (metatype?.prototype) this.subscriptions.set(metatype as Type, this.scan(metatype as Type));
      }
    }
    const handlers = [...this.subscriptions.values()].flat();
    requireOwnNames(handlers, false);
    const patterns = handlers.flat().map(({ pattern }) => pattern);
    this.rabbit = new RabbitServers(modules, patterns);
  }

  /** What a wildcard means depends on the transport, which is known only now. */
  onModuleInit(): void {
    if (this.rabbit.hasOtherTransports) requireOwnNames([...this.subscriptions.values()].flat(), true);
  }

  onModuleDestroy(): void {
    this.shutdown.abort(new Error('The app shut down while an event waited for its turn.'));
  }

  async consume(context: ExecutionContext, handler: () => Promise<unknown>): Promise<unknown> {
    const consumer = this.consumers.get(context.getClass())?.get(context.getHandler());
    if (!consumer) throw misplaced(`${context.getClass().name}.${context.getHandler().name}`);
    const message = context.switchToRpc();
    return consumer.consume(message.getData(), this.rabbit.deliveryOf(message.getContext()), handler);
  }

  private scan(type: Type): Subscription[][] {
    const subscriptions: Subscription[][] = [];
    const prototype = type.prototype as Record<string, object>;
    for (const method of new MetadataScanner().getAllMethodNames(prototype)) {
      const handler = prototype[method] as object;
      const onMethod = Reflect.getMetadata(IDEMPOTENT, handler) as IdempotentOptions | undefined;
      const own = onMethod ?? (Reflect.getMetadata(IDEMPOTENT, type) as IdempotentOptions | undefined);
      const place = `${type.name}.${method}`;
      if (!onMethod && isMarked(prototype, method)) throw lost(place);
      if (!own) continue;
      const kind = handlerKindOf(handler);
      if (kind === 'event') {
        if (!own.consumer) this.requireOwnName(place, type);
        const ofType = this.consumers.get(type) ?? new Map<unknown, EventConsumer>();
        const name = own.consumer && !onMethod ? `${own.consumer}.${method}` : (own.consumer ?? place);
        this.consumers.set(type, ofType.set(handler, this.consumerFor(place, name, own)));
        subscriptions.push(subscriptionsOf(handler, place, name));
      } else if ((onMethod || kind) && !Reflect.hasMetadata(NEST.path, handler)) {
        throw misplaced(place);
      }
    }
    return subscriptions;
  }

  /** Under one name, the second handler would take each event that the first has seen for a repeat. */
  private requireOwnName(place: string, type: Type): void {
    if ((this.defaultNames.get(place) ?? type) === type) return void this.defaultNames.set(place, type);
    throw new SetupError(
      place,
      'two classes of this name have this @Idempotent() event handler, and each would skip the events of the other.',
      'Set a different `consumer` option on each.',
    );
  }

  private consumerFor(place: string, name: string, own: IdempotentOptions): EventConsumer {
    const { stores, audit, logIds } = this.services;
    const policy = policyOf(place, own, this.options);
    const claimant = claimantFor(policy, stores, new RecordCodec(this.options?.secrets));
    return new EventConsumer({ name, policy, claimant, audit, logIds, shutdown: this.shutdown.signal });
  }
}
