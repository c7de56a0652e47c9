import {
  Inject,
  Module,
  type DynamicModule,
  type OnApplicationShutdown,
  type OnModuleDestroy,
  type OnModuleInit,
  type Provider,
} from '@nestjs/common';
import { ApplicationConfig, HttpAdapterHost, ModulesContainer } from '@nestjs/core';
import { AuditLog, StoreProvider } from '#core';
import { HttpLayer, MODULE_PRESENT } from '#http';
import { EVENT_CONSUMERS, EventConsumers } from '#idempotency';
import { checkOptionTypes } from './check-option-types.js';
import { FEATURES } from './features.js';
import type { GuardiaAsyncOptions, GuardiaOptions } from './guardia-options.js';

const OPTIONS = Symbol.for('nestjs-guardia.options');

const providers: Provider[] = [
  { provide: MODULE_PRESENT, useValue: true },
  {
    provide: StoreProvider,
    inject: [OPTIONS],
    useFactory: (options: GuardiaOptions) => new StoreProvider(options),
  },
  { provide: AuditLog, inject: [OPTIONS], useFactory: (options: GuardiaOptions) => new AuditLog(options) },
  {
    provide: EVENT_CONSUMERS,
    // `HttpLayer` comes first, because it wraps some handlers.
    inject: [OPTIONS, StoreProvider, AuditLog, ModulesContainer, HttpLayer],
    useFactory: (
      options: GuardiaOptions,
      stores: StoreProvider,
      audit: AuditLog,
      modules: ModulesContainer,
    ) => new EventConsumers(modules, options.idempotency, { stores, audit, logIds: options.logIds }),
  },
  {
    provide: HttpLayer,
    inject: [OPTIONS, StoreProvider, AuditLog, ApplicationConfig, ModulesContainer, HttpAdapterHost],
    useFactory: (
      options: GuardiaOptions,
      stores: StoreProvider,
      audit: AuditLog,
      config: ApplicationConfig,
      modules: ModulesContainer,
      adapterHost: HttpAdapterHost,
    ) =>
      new HttpLayer({ config, modules, adapterHost }, options, { stores, audit }, (services) =>
        FEATURES.map((create) => create(options, services)),
      ),
  },
];

/** Makes an app follow Guardia's REST standard. Import it once, in the root module. */
@Module({})
export class GuardiaModule implements OnModuleInit, OnModuleDestroy, OnApplicationShutdown {
  /** @internal */
  constructor(
    @Inject(HttpLayer) private readonly http: HttpLayer,
    @Inject(StoreProvider) private readonly stores: StoreProvider,
    @Inject(ModulesContainer) private readonly modules: ModulesContainer,
  ) {}

  static forRoot(options: GuardiaOptions = {}): DynamicModule {
    return GuardiaModule.forRootAsync({ useFactory: () => options });
  }

  static forRootAsync({ imports, inject, useFactory }: GuardiaAsyncOptions): DynamicModule {
    return {
      module: GuardiaModule,
      global: true,
      imports,
      providers: [
        {
          provide: OPTIONS,
          inject,
          useFactory: async (...dependencies: unknown[]) =>
            checkOptionTypes(await useFactory(...(dependencies as never[]))),
        },
        ...providers,
      ],
      exports: [MODULE_PRESENT, EVENT_CONSUMERS],
    };
  }

  /**
   * Nest's hook for middleware, which runs just before it makes the routes.
   * @internal
   */
  configure(): void {
    this.http.beforeRouting();
  }

  async onModuleInit(): Promise<void> {
    this.http.serverReady();
    await this.stores.start([...this.modules.values()].flatMap(({ providers }) => [...providers.values()]));
  }

  /** Nest's first hook at shutdown, so the app's connections are still open. */
  onModuleDestroy(): Promise<void> {
    return this.stores.handlers.finish();
  }

  async onApplicationShutdown(): Promise<void> {
    await this.stores.stop();
  }
}
