import type { NestInterceptor } from '@nestjs/common';
import { from, isObservable, lastValueFrom, mergeMap } from 'rxjs';
import { exchangeOf } from '../exchange/exchange-of.js';
import { addEnhancer, NEST } from './nest-metadata.js';
import type { RoutePlan } from './route-plan.js';

const handlerInterceptor: NestInterceptor = {
  intercept(context, next) {
    const exchange = exchangeOf(context);
    if (!exchange?.plan) return next.handle();
    const run = exchange.plan.steps.reduceRight<() => Promise<unknown>>(
      (inner, step) => (step.aroundHandler ? async () => step.aroundHandler?.(exchange, inner) : inner),
      () => lastValueFrom(next.handle(), { defaultValue: undefined }),
    );
    return from(run()).pipe(mergeMap((value) => (isObservable(value) ? value : [value])));
  },
};

/** Runs the steps' `aroundHandler` as the route's last interceptor, so inside all of the app's own. */
export function addHandlerInterceptor({ route, steps }: RoutePlan): void {
  if (route.output === '@Sse()' || !steps.some((step) => step.aroundHandler)) return;
  addEnhancer(NEST.interceptors, route.handler, handlerInterceptor, 'last');
}
