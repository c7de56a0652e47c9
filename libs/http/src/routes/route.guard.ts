import type { CanActivate, ExecutionContext } from '@nestjs/common';
import { contextStorage, GuardiaError } from '#core';
import { requestMediaType } from '../body/content-type.js';
import { readBody } from '../body/read-body.js';
import { HttpErrors } from '../errors/http.errors.js';
import { addEarlyFaults } from '../exchange/early-faults.js';
import { exchangeOf } from '../exchange/exchange-of.js';
import type { Exchange } from '../exchange/exchange.js';
import { exposeHeaders } from '../headers/expose-headers.js';
import { tagSpan } from '../observability/tag-span.js';
import type { RoutePlan } from './route-plan.js';
import type { RouteTable } from './route-table.js';

/** The first guard: a request meets its route's plan here, so that headers are checked before authentication. */
export class RouteGuard implements CanActivate {
  constructor(private readonly routes: RouteTable) {}

  canActivate(context: ExecutionContext): boolean | Promise<boolean> {
    const exchange = exchangeOf(context);
    if (!exchange) return true;
    // Middleware that calls back from a stream or a pool loses the context, or brings another request's.
    if (contextStorage.getStore() !== exchange) contextStorage.enterWith(exchange);
    tagSpan(exchange);
    exposeHeaders(exchange);
    const plan = (exchange.plan = this.routes.find(context));
    // An Express handler can pass a request on to another route.
    exchange.stage = 'guarded';
    if (!plan) return true;

    exchange.rawResponse.setHeader('Cache-Control', 'no-store');
    for (const step of plan.steps) addEarlyFaults(exchange, step.checkHeaders?.(exchange));
    if (exchange.earlyFaults) throw new GuardiaError(exchange.earlyFaults);
    exchange.mediaType = plan.mediaTypes.choose(exchange.header('accept'));
    if (!exchange.mediaType && plan.checksAccept === 'before') {
      throw HttpErrors.NOT_ACCEPTABLE({ types: plan.mediaTypes.types.join(', ') });
    }
    return plan.formats.length === 0 || this.readOtherFormat(exchange, plan);
  }

  /** JSON is read before routing. Another format is read only where a route speaks it. */
  private async readOtherFormat(exchange: Exchange, plan: RoutePlan): Promise<boolean> {
    const stream = exchange.unreadBody;
    const mediaType = requestMediaType(exchange);
    const format = plan.formats.find((each) => each.mediaTypes.includes(mediaType));
    if (format && stream && exchange.hasBody && !stream.readableDidRead) {
      exchange.request.body = await format.parse(await readBody(exchange, stream), exchange);
    }
    return true;
  }
}
