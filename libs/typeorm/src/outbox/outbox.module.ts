import { Module, type DynamicModule, type FactoryProvider, type ModuleMetadata } from '@nestjs/common';
import { EventPublisher } from '#events';
import type { OutboxOptions } from './outbox-options.js';
import { Outbox } from './outbox.js';

export interface OutboxAsyncOptions {
  readonly imports?: ModuleMetadata['imports'];
  readonly inject?: FactoryProvider['inject'];
  /** Receives what `inject` names. */
  readonly useFactory: (...dependencies: never[]) => OutboxOptions | Promise<OutboxOptions>;
}

/** Provides `Outbox`, and an `EventPublisher` that writes to it, to all modules. Import it once, in the root module. */
@Module({})
export class OutboxModule {
  static forRootAsync({ imports, inject, useFactory }: OutboxAsyncOptions): DynamicModule {
    const createOutbox = async (...dependencies: unknown[]): Promise<Outbox> =>
      new Outbox(await useFactory(...(dependencies as never[])));
    return {
      module: OutboxModule,
      global: true,
      imports,
      providers: [
        { provide: Outbox, inject, useFactory: createOutbox },
        {
          provide: EventPublisher,
          inject: [Outbox],
          useFactory: (outbox: Outbox) => new EventPublisher(outbox),
        },
      ],
      exports: [Outbox, EventPublisher],
    };
  }
}
