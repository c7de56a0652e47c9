import type { CanActivate, NestInterceptor } from '@nestjs/common';
import type { ApplicationConfig } from '@nestjs/core';
import { exchangeOf } from '../exchange/exchange-of.js';
import { addEnhancer, metadataOf, NEST } from './nest-metadata.js';
import type { RoutePlan } from './route-plan.js';

// These two hold no state, because every app of a process shares a controller's metadata.

export const outermostInterceptor: NestInterceptor = {
  intercept(context, next) {
    const exchange = exchangeOf(context);
    if (!exchange?.plan || exchange.stage !== 'guarded') return next.handle();
    return exchange.plan.runner.intercept(exchange, exchange.plan, next);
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

/**
 * One interceptor makes Nest take a request through RxJS, at a quarter of a small route's time. So where the app has no
 * global interceptor to stay outside of, ours moves to the routes that need it. Call it before Nest makes its routes.
 */
export function spareInterceptor(config: ApplicationConfig, plans: readonly RoutePlan[]): void {
  const globals = config.getGlobalInterceptors();
  if (globals.length !== 1 || config.getGlobalRequestInterceptors().length > 0) return;
  for (const plan of plans) {
    const { controller, methodName } = plan.route;
    // Instrumentation may have replaced the method since the route was planned.
    const handler = (controller.prototype as Record<string, object>)[methodName] as object;
    const outermost = metadataOf(NEST.interceptors, controller) ? controller : handler;
    if (isPlain(plan)) addEnhancer(NEST.guards, handler, lastGuard, 'last');
    else addEnhancer(NEST.interceptors, outermost, outermostInterceptor, 'first');
  }
  globals.pop();
}
