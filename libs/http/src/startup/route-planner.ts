import { MetadataScanner, type ModulesContainer } from '@nestjs/core';
import { SetupError } from '#core';
import type { HttpApp } from '../app/http-app.js';
import { ADOPTED } from '../decorators/guardia-decorator.js';
import { handlerInterceptor } from '../enhancers/handler.interceptor.js';
import { wrapHandler } from '../internals/handler-wrapper.js';
import {
  controllersOf,
  enhancersOf,
  metadataOf,
  NEST,
  useAsLastInterceptor,
} from '../internals/nest-metadata.js';
import { recordHandlerStart } from '../routes/handler-progress.js';
import type { RouteFeature, RouteStep } from '../routes/route-feature.js';
import type { RouteEntry } from '../routes/route-table.js';
import { droppedDecoratorsWarning } from './dropped-decorators.js';
import { planRoute, tracksHandler } from './plan-route.js';
import { handlerOf, metadataReader, readRoute } from './read-route.js';

type Method = Pick<RouteEntry, 'controller' | 'methodName'>;

/** Fills an app's route table from its controllers. */
export class RoutePlanner {
  readonly warnings: readonly string[];

  constructor(
    private readonly app: HttpApp,
    private readonly modules: ModulesContainer,
    private readonly features: readonly RouteFeature[],
  ) {
    const scanner = new MetadataScanner();
    const methods = [...new Set(controllersOf(modules).map(({ type }) => type))].flatMap((controller) =>
      scanner
        .getAllMethodNames(controller.prototype as object)
        .map((methodName) => ({ controller, methodName })),
    );
    this.warnings = methods.flatMap(
      (each) => droppedDecoratorsWarning(each.controller, each.methodName) ?? [],
    );
    const routes = methods.filter(
      (each) => metadataOf(NEST.path, handlerOf(each.controller, each.methodName)) !== undefined,
    );
    separateSharedHandlers(routes);
    for (const route of routes) this.add(route);
  }

  /** Applies the library's parts among the global enhancers that the app added by itself. */
  replan(globalEnhancers: readonly unknown[]): void {
    for (const entry of this.app.routes.entries) this.plan(entry, entry.plan?.steps ?? [], globalEnhancers);
  }

  /** Called just before Nest makes the routes. It calls an instance's method, which the app may have replaced. */
  prepareInstances(hasGlobalInterceptors: boolean): void {
    const instances = controllersOf(this.modules);
    for (const entry of this.app.routes.entries) {
      const { controller, methodName, plan } = entry;
      const own = instances.flatMap(
        ({ type, instance }) => (type === controller && instance?.[methodName]) || [],
      );
      for (const handler of [handlerOf(controller, methodName), ...own]) {
        if (this.app.routes.find(controller, handler) !== entry) this.adopt(entry, handler);
        const isIntercepted =
          hasGlobalInterceptors || enhancersOf('interceptors', controller, handler).length > 0;
        if (plan?.tracksHandler || isIntercepted) useAsLastInterceptor(handler, handlerInterceptor);
      }
    }
  }

  private add({ controller, methodName }: Method): void {
    const route = readRoute(controller, methodName, this.app.options, []);
    const steps = this.features.flatMap((feature) => {
      const step = route?.standard ? feature.plan(route) : undefined;
      if (step) this.app.activeFeatures.add(feature);
      return step ?? [];
    });
    if (route && tracksHandler(route, steps)) wrap({ controller, methodName });
    const decorated = metadataReader(controller, methodName)(ADOPTED) === true;
    const entry = { controller, methodName, decorated, plan: undefined };
    this.plan(entry, steps, []);
    this.app.routes.add(entry, handlerOf(controller, methodName));
  }

  private plan(entry: RouteEntry, steps: readonly RouteStep[], globalEnhancers: readonly unknown[]): void {
    const route = readRoute(entry.controller, entry.methodName, this.app.options, globalEnhancers);
    entry.plan = route && planRoute(route, steps);
  }

  private adopt(entry: RouteEntry, handler: object): void {
    if (!entry.decorated) return this.app.routes.addAlias(entry, handler);
    throw new SetupError(
      `${entry.controller.name}.${entry.methodName}`,
      'the method was replaced, for example with bind(), so its decorators would do nothing.',
      'Leave the method as it is, or copy its metadata to the new function.',
    );
  }
}

function wrap({ controller, methodName }: Method): void {
  wrapHandler(controller, methodName, recordHandlerStart);
}

/** OpenAPI is kept on the function, so controllers that inherit the same one each get their own. */
function separateSharedHandlers(routes: readonly Method[]): void {
  const users = new Map<object, Method[]>();
  for (const route of routes) {
    const handler = handlerOf(route.controller, route.methodName);
    users.set(handler, [...(users.get(handler) ?? []), route]);
  }
  for (const sharing of users.values()) if (sharing.length > 1) sharing.forEach(wrap);
}
