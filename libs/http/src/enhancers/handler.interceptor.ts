import type { CallHandler, NestInterceptor } from '@nestjs/common';
import { from, isObservable, lastValueFrom, mergeMap, tap, type Observable } from 'rxjs';
import { contextStorage } from '#core';
import { exchangeOf } from '../exchange/exchange-of.js';
import type { Exchange } from '../exchange/exchange.js';
import { setHandlerProgress } from '../routes/handler-progress.js';
import { planOf, type RoutePlan } from '../routes/route-plan.js';

async function runAroundHandler(exchange: Exchange, plan: RoutePlan, next: CallHandler): Promise<unknown> {
  const run = plan.steps.reduceRight<() => Promise<unknown>>(
    (inner, step) => step.aroundHandler?.bind(step, exchange, inner) ?? inner,
    () => {
      setHandlerProgress(exchange, 'in-pipes');
      const complete = (): void => setHandlerProgress(exchange, 'returned');
      return lastValueFrom(next.handle().pipe(tap({ complete })), { defaultValue: undefined });
    },
  );
  setHandlerProgress(exchange, 'not-reached');
  return await run();
}

function enterHandler(exchange: Exchange, next: CallHandler): Observable<unknown> {
  const plan = planOf(exchange);
  if (!plan?.tracksHandler) return next.handle();
  const result = runAroundHandler(exchange, plan, next);
  return from(result).pipe(mergeMap((value) => (isObservable(value) ? value : [value])));
}

/**
 * The innermost interceptor, which runs the steps' `aroundHandler` around the pipes and the handler. It also restores the
 * request's context: an app's interceptor that queues requests continues each one from a timer, or from another request.
 */
export const handlerInterceptor: NestInterceptor = {
  intercept(context, next) {
    const exchange = exchangeOf(context);
    return exchange ? contextStorage.run(exchange, enterHandler, exchange, next) : next.handle();
  },
};
