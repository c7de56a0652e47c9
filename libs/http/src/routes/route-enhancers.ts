import type { CanActivate, NestInterceptor } from '@nestjs/common';
import type { ApplicationConfig } from '@nestjs/core';
import { from, isObservable, mergeMap } from 'rxjs';
import { exchangeOf } from '../exchange/exchange-of.js';
import { addEnhancer, metadataOf, NEST } from './nest-metadata.js';
import type { RoutePlan } from './route-plan.js';
import { aroundHandler } from './route-runner.js';

// These hold no state, because every app of a process shares a controller's metadata.

export const outermostInterceptor: NestInterceptor = {
  intercept(context, next) {
    const exchange = exchangeOf(context);
    if (!exchange?.plan || exchange.stage !== 'guarded') return next.handle();
    return exchange.plan.runner.intercept(exchange, exchange.plan, next);
  },
};

const innermostInterceptor: NestInterceptor = {
  intercept(context, next) {
    const exchange = exchangeOf(context);
    if (!exchange?.plan?.interceptedByApp) return next.handle();
    const result = aroundHandler(exchange, exchange.plan, next);
    return from(result).pipe(mergeMap((value) => (isObservable(value) ? value : [value])));
  },
};

const lastGuard: CanActivate = {
  canActivate(context) {
    const exchange = exchangeOf(context);
    return exchange?.plan && isPlain(exchange.plan) ? exchange.plan.runner.admit(exchange) : true;
  },
};

function isPlain({ route, steps }: RoutePlan): boolean {
  return steps.length === 0 && route.output === 'value';
}

function hasOwnInterceptor(target: object): boolean {
  const present = metadataOf<unknown[]>(NEST.interceptors, target) ?? [];
  return present.some((each) => each !== outermostInterceptor && each !== innermostInterceptor);
}

/**
 * Gives each route as few interceptors as it needs, since even one makes Nest take a request through RxJS. The
 * outermost stays global only if the app has global ones to stay outside of. Call it before Nest makes its routes.
 */
export function placeEnhancers(config: ApplicationConfig, plans: readonly RoutePlan[]): void {
  const globals = config.getGlobalInterceptors();
  const staysGlobal = globals.length !== 1 || config.getGlobalRequestInterceptors().length > 0;
  for (const plan of plans) {
    const { controller, methodName, output } = plan.route;
    // Instrumentation may have replaced the method since the route was planned.
    const handler = (controller.prototype as Record<string, object>)[methodName] as object;
    plan.interceptedByApp = staysGlobal || hasOwnInterceptor(controller) || hasOwnInterceptor(handler);
    if (plan.interceptedByApp && output !== '@Sse()' && plan.steps.some((step) => step.aroundHandler)) {
      addEnhancer(NEST.interceptors, handler, innermostInterceptor, 'last');
    }
    if (staysGlobal) continue;
    const outermost = hasOwnInterceptor(controller) ? controller : handler;
    if (isPlain(plan)) addEnhancer(NEST.guards, handler, lastGuard, 'last');
    else addEnhancer(NEST.interceptors, outermost, outermostInterceptor, 'first');
  }
  if (!staysGlobal) globals.pop();
}
