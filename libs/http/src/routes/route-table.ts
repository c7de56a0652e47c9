import type { ExecutionContext, Type } from '@nestjs/common';
import { MetadataScanner, type ModulesContainer } from '@nestjs/core';
import type { HttpOptions } from '../http-options.js';
import { metadataOf } from './nest-metadata.js';
import { planRoute } from './plan-route.js';
import { readRoute } from './read-route.js';
import { recordHandlerStart } from './record-handler-start.js';
import type { RouteFeature } from './route-feature.js';
import type { RoutePlan } from './route-plan.js';
import type { RouteRunner } from './route-runner.js';

const METHOD_NAME = 'nestjs-guardia:method-name';

function controllersOf(modules: ModulesContainer): Set<Type> {
  const wrappers = [...modules.values()].flatMap((module) => [...module.controllers.values()]);
  return new Set(wrappers.flatMap(({ metatype }) => (metatype ? [metatype as Type] : [])));
}

/** The plan of each route that is under the standard. */
export class RouteTable {
  readonly plans: RoutePlan[] = [];
  /** The features that some route uses. */
  readonly activeFeatures = new Set<RouteFeature>();
  // An inherited handler is one function with a plan for each controller.
  private readonly byController = new Map<Type, Map<object | string, RoutePlan>>();

  constructor(
    modules: ModulesContainer,
    features: readonly RouteFeature[],
    options: HttpOptions,
    runner: RouteRunner,
  ) {
    const scanner = new MetadataScanner();
    for (const controller of controllersOf(modules)) {
      const plans = new Map<object | string, RoutePlan>();
      this.byController.set(controller, plans);
      for (const methodName of scanner.getAllMethodNames(controller.prototype as object)) {
        const declared = readRoute(controller, methodName, options);
        if (!declared) continue;
        const steps = features.flatMap((feature) => {
          const step = feature.plan(declared);
          if (step) this.activeFeatures.add(feature);
          return step ?? [];
        });
        const route = steps.some((step) => step.aroundHandler) ? recordHandlerStart(declared) : declared;
        const plan = planRoute(route, steps, runner);
        this.plans.push(plan);
        plans.set(route.handler, plan).set(methodName, plan);
        Reflect.defineMetadata(METHOD_NAME, methodName, route.handler);
      }
    }
  }

  find(context: ExecutionContext): RoutePlan | undefined {
    const plans = this.byController.get(context.getClass());
    const handler = context.getHandler();
    // Instrumentation replaces a handler with a wrapper, which keeps its metadata or its name.
    return plans?.get(handler) ?? plans?.get(metadataOf<string>(METHOD_NAME, handler) ?? handler.name);
  }
}
