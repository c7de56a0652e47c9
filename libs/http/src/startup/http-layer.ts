import type { Server } from 'node:http';
import { Logger, VersioningType } from '@nestjs/common';
import type { ApplicationConfig, HttpAdapterHost, ModulesContainer } from '@nestjs/core';
import { processWide, SetupError, type AuditLog, type StoreProvider } from '#core';
import { hookAdapter } from '../adapters/hook-adapter.js';
import { ParserRefusalsGuard } from '../adapters/parser-refusals.guard.js';
import { answerUnparsedRequests } from '../adapters/unparsed-requests.js';
import { HttpApp } from '../app/http-app.js';
import { GuardiaExceptionFilter, respondByDefault } from '../enhancers/guardia-exception.filter.js';
import { GuardiaInterceptor } from '../enhancers/guardia.interceptor.js';
import { RouteGuard } from '../enhancers/route.guard.js';
import { onEachAdapter } from '../internals/adapter-host.js';
import { beforeBaseFilter } from '../internals/base-exception-filter.js';
import { checkInternals } from '../internals/check-internals.js';
import {
  addFirstEnhancers,
  checkEnhancers,
  globalEnhancersOf,
  type GlobalEnhancers,
} from '../internals/global-enhancers.js';
import { addIdsToLogLines } from '../observability/log-ids.js';
import type { HttpOptions } from '../options/http-options.js';
import { faultsOf } from '../responses/faults-of.js';
import { isPart, partsAmong } from '../routes/parts.js';
import type { FeatureServices, RouteFeature } from '../routes/route-feature.js';
import { GuardiaValidationPipe } from '../validation/validation.pipe.js';
import { AppOpenApi } from './app-openapi.js';
import { RoutePlanner } from './route-planner.js';

/** The providers of Nest that the layer plugs into. */
export interface NestParts {
  readonly config: ApplicationConfig;
  readonly modules: ModulesContainer;
  readonly adapterHost: HttpAdapterHost;
}

const appsWithModule = processWide('apps-with-module', () => new WeakSet<ModulesContainer>());

/** Plugs the HTTP side into an app, in the three phases of Nest's startup. */
export class HttpLayer {
  private readonly app: HttpApp;
  private readonly planner: RoutePlanner;
  private readonly openApi: AppOpenApi;
  private readonly enhancers: GlobalEnhancers;
  private globalPipes: readonly unknown[] = [];
  private plannedParts = JSON.stringify(partsAmong([]));

  /**
   * Runs while providers are made, which is before Nest adds the app's own global enhancers. So these guards run first,
   * this interceptor is outermost, and the app's filters get an error before this one does.
   */
  constructor(
    private readonly nest: NestParts,
    options: HttpOptions,
    { stores, audit }: { stores: StoreProvider; audit: AuditLog },
    featuresFor: (services: FeatureServices) => readonly RouteFeature[],
  ) {
    checkInternals();
    const { config, modules, adapterHost } = nest;
    const app = (this.app = new HttpApp(options, stores, audit));
    const features = featuresFor({
      settings: app.settings,
      stores,
      audit,
      hostnameOf: ({ adapter, request }) => String(adapter.getRequestHostname(request) ?? ''),
      errorReply: (exchange, error) => app.responder.reply(exchange, faultsOf(exchange, error)),
    });
    this.planner = new RoutePlanner(app, modules, features);
    this.openApi = new AppOpenApi(app, modules, () => this.applyGlobalParts());

    this.enhancers = {
      guards: [new RouteGuard(app), new ParserRefusalsGuard()],
      interceptors: [GuardiaInterceptor.installed()],
      pipes: [GuardiaValidationPipe.installed(options.validation, () => this.globalPipes)],
      filters: [GuardiaExceptionFilter.installed(() => adapterHost.httpAdapter)],
    };
    addFirstEnhancers(config, this.enhancers);
    beforeBaseFilter(respondByDefault);
    if (app.settings.logIds) addIdsToLogLines();

    const importedTwice = appsWithModule.has(modules);
    appsWithModule.add(modules);
    onEachAdapter(adapterHost, (adapter) => {
      if (!importedTwice) return hookAdapter(adapter, app);
      throw new SetupError(
        'GuardiaModule',
        'it is imported twice.',
        'Keep one forRoot() or forRootAsync(), in the root module.',
      );
    });
  }

  /** Called once the app has added its own global enhancers, and before Nest makes the routes. */
  beforeRouting(): void {
    checkEnhancers(this.nest.config, this.enhancers);
    this.applyGlobalParts();
    this.globalPipes = this.addedByApp(['pipes']);
    this.planner.prepareInstances(this.addedByApp(['interceptors']).length > 0);
  }

  /** Called once the app has its HTTP server and its logger, and `main.ts` has set it up. */
  serverReady(): void {
    const { app, nest } = this;
    for (const warning of this.planner.warnings) new Logger('Guardia').warn(warning);
    const versioning = nest.config.getVersioning();
    if (versioning?.type === VersioningType.HEADER) app.settings.routingHeaders.add(versioning.header);
    const server = nest.adapterHost.httpAdapter?.getHttpServer() as Server | undefined;
    if (server && app.filtersUnroutedRequests) answerUnparsedRequests(server);
  }

  private addedByApp(kinds?: readonly (keyof GlobalEnhancers)[]): unknown[] {
    const installed = Object.values(this.enhancers).flat();
    return globalEnhancersOf(this.nest.config, kinds).filter((each) => !installed.includes(each));
  }

  /** An app may add one of the library's parts globally, with `useGlobalInterceptors()` or `APP_INTERCEPTOR`. */
  private applyGlobalParts(): void {
    const added = this.addedByApp();
    const parts = JSON.stringify(partsAmong(added));
    if (parts === this.plannedParts) return;
    this.plannedParts = parts;
    this.app.filtersUnroutedRequests ||= added.some((each) => isPart('filter', each));
    this.planner.replan(added);
    this.openApi.write();
  }
}
