import { Injectable, type CallHandler, type ExecutionContext, type NestInterceptor } from '@nestjs/common';
import { from, mergeMap, type Observable } from 'rxjs';
import { contextStorage, SetupError } from '#core';
import { appOf } from '../app/http-app.js';
import { debugRequestOf } from '../debug/debug-request.js';
import { moduleMissing, RequiresModule } from '../decorators/requires-module.js';
import { exchangeOf } from '../exchange/exchange-of.js';
import type { Exchange } from '../exchange/exchange.js';
import { markAsPart } from '../routes/parts.js';
import { planOf, type RoutePlan } from '../routes/route-plan.js';
import { runRoute } from './run-route.js';

function authorizeAndRun(exchange: Exchange, plan: RoutePlan, next: CallHandler): Observable<unknown> {
  const debug = debugRequestOf(exchange);
  if (debug?.state !== 'asked') return runRoute(exchange, plan, next);
  const authorized = appOf(exchange).debug.authorize(exchange, debug);
  return from(authorized).pipe(mergeMap(() => runRoute(exchange, plan, next)));
}

function notPlanned(context: ExecutionContext): SetupError {
  return new SetupError(
    `${context.getClass().name}.${context.getHandler().name}`,
    'GuardiaInterceptor was called for this route, but GuardiaModule did not find it there at startup.',
    'Add it with @UseInterceptors(GuardiaInterceptor), or as a global interceptor. If that is request-scoped, provide it with useClass.',
  );
}

/**
 * Wraps a route's value in the envelope and sets the standard's headers. `GuardiaModule` installs it. With the option
 * `optIn`, `@UseInterceptors(GuardiaInterceptor)` brings it to one route or controller. It acts once, and always
 * outside the app's other interceptors, so that a serializer sees the handler's own value.
 */
@Injectable()
export class GuardiaInterceptor extends RequiresModule implements NestInterceptor {
  private isInstalled = false;

  /**
   * The outermost global interceptor, which acts for every other instance too.
   * @internal
   */
  static installed(): GuardiaInterceptor {
    const interceptor = new GuardiaInterceptor();
    interceptor.isInstalled = true;
    return interceptor;
  }

  intercept(context: ExecutionContext, next: CallHandler): Observable<unknown> {
    if (context.getType() !== 'http') return next.handle();
    const exchange = exchangeOf(context);
    const plan = exchange && planOf(exchange);
    if (!exchange || !plan?.route.parts.interceptor) {
      if (this.isInstalled) return next.handle();
      throw exchange ? notPlanned(context) : moduleMissing();
    }
    if (!this.isInstalled) return next.handle();
    return contextStorage.run(exchange, authorizeAndRun, exchange, plan, next);
  }
}

markAsPart('interceptor', GuardiaInterceptor);
