import type { CallHandler, NestInterceptor } from '@nestjs/common';
import { from, isObservable, lastValueFrom, mergeMap, tap } from 'rxjs';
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
  // An interceptor of the app's may have lost the context, through which the handler's start is recorded.
  return await contextStorage.run(exchange, run);
}

/** The innermost interceptor of a route whose steps have `aroundHandler`, which it runs around the pipes and the handler. */
export const handlerInterceptor: NestInterceptor = {
  intercept(context, next) {
    const exchange = exchangeOf(context);
    const plan = exchange && planOf(exchange);
    if (!exchange || !plan?.tracksHandler) return next.handle();
    const result = runAroundHandler(exchange, plan, next);
    return from(result).pipe(mergeMap((value) => (isObservable(value) ? value : [value])));
  },
};
