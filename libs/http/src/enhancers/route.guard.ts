import type { CanActivate, ExecutionContext } from '@nestjs/common';
import { contextStorage, GuardiaError } from '#core';
import { appOf, type HttpApp } from '../app/http-app.js';
import { unprotectedRoute } from '../decorators/guardia-decorator.js';
import { HttpErrors } from '../errors/http.errors.js';
import { exchangeOf } from '../exchange/exchange-of.js';
import type { Exchange } from '../exchange/exchange.js';
import { exposeHeaders } from '../headers/expose-headers.js';
import { addRequestFaults } from '../headers/request-faults.js';
import { tagSpan } from '../observability/tag-span.js';
import { setPlan, type RoutePlan } from '../routes/route-plan.js';
import { gatherArrays } from '../validation/bracketed-query.js';
import { parseBodyReadByHost, readOtherFormat } from './route-body.js';

function checkHeaders(exchange: Exchange, plan: RoutePlan): void {
  for (const step of plan.steps) addRequestFaults(exchange, step.checkHeaders?.(exchange));
  if (exchange.requestFaults) throw new GuardiaError(exchange.requestFaults);
  exchange.mediaType = plan.mediaTypes.choose(exchange.header('accept'));
  if (!exchange.mediaType && plan.checksAccept === 'before') {
    throw HttpErrors.NOT_ACCEPTABLE({ types: plan.mediaTypes.types.join(', ') });
  }
}

function admit(exchange: Exchange, plan: RoutePlan): true | Promise<true> {
  if (plan.route.parts.interceptor) checkHeaders(exchange, plan);
  return plan.formats.length === 0 || readOtherFormat(exchange, plan).then(() => true);
}

/** The first guard: a request meets its route's plan here, so that headers are checked before authentication. */
export class RouteGuard implements CanActivate {
  constructor(private readonly app: HttpApp) {}

  canActivate(context: ExecutionContext): boolean | Promise<boolean> {
    if (context.getType() !== 'http') return true;
    const entry = this.app.routes.find(context.getClass(), context.getHandler());
    const exchange = exchangeOf(context);
    // A handler that cannot be identified may be a decorated one.
    const decorated = entry?.decorated ?? this.app.routes.hasDecoratedRoutes(context.getClass());
    if (decorated && !(entry && exchange)) throw unprotectedRoute(context);
    if (!exchange) return true;

    if (appOf(exchange) !== this.app) this.app.open(exchange);
    // Middleware that calls back from a stream or a pool loses the context, or brings another request's.
    if (contextStorage.getStore() !== exchange) contextStorage.enterWith(exchange);
    tagSpan(exchange);
    exposeHeaders(exchange);
    const plan = entry?.plan;
    setPlan(exchange, plan);
    if (plan?.route.parts.interceptor) exchange.rawResponse.setHeader('Cache-Control', 'no-store');
    else exchange.requestFaults = undefined;
    if (!plan) return true;
    if (plan.queryNames) gatherArrays(exchange, plan.queryNames);
    return parseBodyReadByHost(exchange, plan)?.then(() => admit(exchange, plan)) ?? admit(exchange, plan);
  }
}
