import type { Server } from 'node:http';
import {
  Inject,
  Module,
  type DynamicModule,
  type OnApplicationShutdown,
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
    inject: [OPTIONS, StoreProvider, AuditLog, ModulesContainer],
    useFactory: (
      options: GuardiaOptions,
      stores: StoreProvider,
      audit: AuditLog,
      modules: ModulesContainer,
    ) => new EventConsumers(modules, options.idempotency, { stores, audit }),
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
    ) => {
      const layer = new HttpLayer(options, stores, audit);
      const features = FEATURES.map((create) => create(options, layer.services));
      layer.install({ config, modules, adapterHost }, features);
      return layer;
    },
  },
];

/** Makes an app follow Guardia's REST standard. Import it once, in the root module. */
@Module({})
export class GuardiaModule implements OnModuleInit, OnApplicationShutdown {
  /** @internal */
  constructor(
    @Inject(HttpLayer) private readonly http: HttpLayer,
    @Inject(StoreProvider) private readonly stores: StoreProvider,
    @Inject(HttpAdapterHost) private readonly adapterHost: HttpAdapterHost,
    @Inject(ApplicationConfig) private readonly config: ApplicationConfig,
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
    const server = this.adapterHost.httpAdapter?.getHttpServer() as Server | undefined;
    this.http.serverReady(server, this.config.getVersioning());
    await this.stores.start();
  }

  async onApplicationShutdown(): Promise<void> {
    await this.stores.stop();
  }
}
