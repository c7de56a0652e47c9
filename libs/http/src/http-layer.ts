import type { Server } from 'node:http';
import { hostname } from 'node:os';
import { VersioningType, type VersioningOptions } from '@nestjs/common';
import type { ApplicationConfig, HttpAdapterHost, ModulesContainer } from '@nestjs/core';
import type { AuditLog, StoreProvider } from '#core';
import type { AdapterHooks } from './adapters/adapter-hooks.js';
import { FastifyBodyGuard } from './adapters/fastify-body.guard.js';
import { hookAdapter } from './adapters/hook-adapter.js';
import { answerUnparsedRequests } from './adapters/unparsed-requests.js';
import { DebugGate } from './debug/debug-gate.js';
import { takeOverBaseFilter } from './errors/base-filter.js';
import { ErrorResponder } from './errors/error-responder.js';
import { GuardiaExceptionFilter } from './errors/exception.filter.js';
import { faultsOf } from './errors/faults-of.js';
import { ExchangeOpener } from './exchange/exchange-opener.js';
import type { HttpOptions } from './http-options.js';
import { Languages } from './negotiation/languages.js';
import { addIdsToLogLines } from './observability/log-ids.js';
import { describeRoute } from './openapi/describe-route.js';
import { ReplySender } from './replies/reply-sender.js';
import { outermostInterceptor, placeEnhancers } from './routes/route-enhancers.js';
import type { FeatureServices, RouteFeature } from './routes/route-feature.js';
import { RouteRunner } from './routes/route-runner.js';
import { RouteTable } from './routes/route-table.js';
import { RouteGuard } from './routes/route.guard.js';
import { httpSettings } from './settings.js';
import { GuardiaValidationPipe } from './validation/validation.pipe.js';

/** The parts of a Nest app that the layer plugs into. */
export interface NestParts {
  readonly config: ApplicationConfig;
  readonly modules: ModulesContainer;
  readonly adapterHost: HttpAdapterHost;
}

/** Puts the HTTP side together, and plugs it into an app. */
export class HttpLayer {
  readonly services: FeatureServices;
  /** Called once the app has added its own global enhancers, and before Nest makes the routes. */
  beforeRouting: () => void = () => undefined;
  private readonly languages: Languages;
  private readonly debug: DebugGate;
  private readonly sender: ReplySender;
  private readonly responder: ErrorResponder;
  private readonly answersStrays: boolean;
  private adapterHost: HttpAdapterHost | undefined = undefined;

  constructor(
    private readonly options: HttpOptions,
    stores: StoreProvider,
    audit: AuditLog,
  ) {
    this.languages = new Languages(options.languages);
    this.debug = new DebugGate(options.debug ?? {}, stores.store, audit);
    this.sender = new ReplySender(this.languages, options.debug?.instance ?? hostname());
    this.responder = new ErrorResponder(this.languages, this.debug, this.sender);
    this.answersStrays = !options.optIn && options.exceptionFilter !== false;
    this.services = {
      settings: httpSettings(options),
      stores,
      audit,
      hostnameOf: ({ request }) => String(this.adapterHost?.httpAdapter.getRequestHostname?.(request) ?? ''),
      errorReply: (exchange, error) => this.responder.reply(exchange, faultsOf(exchange, error)),
    };
  }

  /**
   * Runs while providers are made, which is before Nest adds the app's own global enhancers. So this guard runs first,
   * this interceptor is outermost, and the app's filters get an error before this one does.
   */
  install({ config, modules, adapterHost }: NestParts, features: readonly RouteFeature[]): void {
    const { options, debug, responder } = this;
    this.adapterHost = adapterHost;
    const routes = new RouteTable(modules, features, options, new RouteRunner(debug, responder));
    const docs = {
      languages: this.languages.tags,
      restrictedDebug: debug.restricted,
      codedErrors: options.exceptionFilter !== false,
    };
    for (const plan of routes.plans) describeRoute(plan, docs);
    if (options.logIds !== false) addIdsToLogLines();

    config.addGlobalGuard(new RouteGuard(routes));
    config.addGlobalInterceptor(outermostInterceptor);
    this.beforeRouting = () => placeEnhancers(config, routes.plans);
    config.addGlobalPipe(GuardiaValidationPipe.installed(options.validation, () => config.getGlobalPipes()));
    const filter = new GuardiaExceptionFilter(options, responder, adapterHost);
    config.addGlobalFilter(filter);
    takeOverBaseFilter(this.services.settings, filter);
    config.addGlobalGuard(new FastifyBodyGuard(options.validation !== false));

    const opener = new ExchangeOpener(options.trustTraceId === true, debug, [...routes.activeFeatures]);
    const hooks: AdapterHooks = {
      settings: this.services.settings,
      answersStrays: this.answersStrays,
      open: (exchange) => opener.open(exchange),
      fail: (exchange, error) => responder.respond(exchange, error),
    };
    // A testing module gets its adapter later, and a microservice or a standalone context gets none.
    if (adapterHost.httpAdapter) return hookAdapter(adapterHost.httpAdapter, hooks, this.sender);
    adapterHost.init$.subscribe(() => {
      if (adapterHost.httpAdapter) hookAdapter(adapterHost.httpAdapter, hooks, this.sender);
    });
  }

  /** Called once the app has its HTTP server, and `main.ts` has set it up. */
  serverReady(server: Server | undefined, versioning: VersioningOptions | undefined): void {
    if (versioning?.type === VersioningType.HEADER)
      this.services.settings.routingHeaders.push(versioning.header);
    if (server && this.answersStrays) answerUnparsedRequests(server);
  }
}
