import { StreamableFile, type CallHandler } from '@nestjs/common';
import {
  catchError,
  EMPTY,
  from,
  isObservable,
  lastValueFrom,
  map,
  mergeMap,
  tap,
  type Observable,
} from 'rxjs';
import { contextStorage } from '#core';
import type { DebugGate } from '../debug/debug-gate.js';
import type { ErrorResponder } from '../errors/error-responder.js';
import type { Exchange } from '../exchange/exchange.js';
import { varyIfCacheable } from '../headers/caching.js';
import { render } from '../replies/render.js';
import { Reply, type Unwrapped } from '../replies/reply.js';
import { watchStream } from '../replies/watch-stream.js';
import type { RoutePlan } from './route-plan.js';

const lastValue = (values: Observable<unknown>): Promise<unknown> =>
  lastValueFrom(values, { defaultValue: undefined });

/** Runs the steps' `aroundHandler` around the pipes and the handler. */
export async function aroundHandler(
  exchange: Exchange,
  plan: RoutePlan,
  next: CallHandler,
): Promise<unknown> {
  const run = plan.steps.reduceRight<() => Promise<unknown>>(
    (inner, step) => (step.aroundHandler ? step.aroundHandler.bind(step, exchange, inner) : inner),
    () => {
      exchange.handlerProgress = 'in-pipes';
      const complete = (): void => void (exchange.handlerProgress = 'returned');
      return lastValue(next.handle().pipe(tap({ complete })));
    },
  );
  exchange.handlerProgress = 'not-reached';
  // An interceptor of the app's may have lost the context, through which the handler's start is recorded.
  return await (contextStorage.getStore() === exchange ? run() : contextStorage.run(exchange, run));
}

/** Takes a request from the end of the guards to what Nest sends. */
export class RouteRunner {
  constructor(
    private readonly debug: DebugGate,
    private readonly responder: ErrorResponder,
  ) {}

  /** For a route with no steps. Its value is wrapped by `finish`, when Nest sends it. */
  admit(exchange: Exchange): boolean | Promise<boolean> {
    exchange.stage = 'awaiting-value';
    return exchange.debug !== 'asked' || this.debug.authorize(exchange).then(() => true);
  }

  finish(exchange: Exchange, plan: RoutePlan, value: unknown): unknown {
    exchange.stage = 'running';
    return this.forNest(exchange, render(exchange, plan, value));
  }

  /** Runs a route's steps around the app's own interceptors, and wraps what they give. */
  intercept(exchange: Exchange, plan: RoutePlan, next: CallHandler): Observable<unknown> {
    if (contextStorage.getStore() !== exchange) {
      return contextStorage.run(exchange, () => this.intercept(exchange, plan, next));
    }
    exchange.stage = 'running';
    if (exchange.debug !== 'asked') return this.run(exchange, plan, next);
    return from(this.debug.authorize(exchange)).pipe(mergeMap(() => this.run(exchange, plan, next)));
  }

  private run(exchange: Exchange, plan: RoutePlan, next: CallHandler): Observable<unknown> {
    for (const step of plan.steps) step.prepare?.(exchange);
    if (plan.route.cache) varyIfCacheable(exchange);
    if (plan.route.output === '@Sse()') return this.stream(exchange, next);
    if (plan.steps.length === 0)
      return next.handle().pipe(map((value) => this.finish(exchange, plan, value)));
    const reply = plan.steps.reduceRight<() => Promise<Reply | Unwrapped>>(
      (inner, { aroundReply }, index) =>
        aroundReply ? () => aroundReply.call(plan.steps[index], exchange, inner) : inner,
      async () => {
        const result = plan.interceptedByApp ? next.handle() : await aroundHandler(exchange, plan, next);
        return render(exchange, plan, isObservable(result) ? await lastValue(result) : result);
      },
    );
    return from(reply().then((outcome) => this.forNest(exchange, outcome)));
  }

  /** Nest would send a late failure's own message as an event, and then end the stream as if it were whole. */
  private stream(exchange: Exchange, next: CallHandler): Observable<unknown> {
    return next.handle().pipe(
      catchError((error: unknown) => {
        if (!exchange.rawResponse.headersSent) throw error;
        this.responder.abort(exchange, error);
        return EMPTY;
      }),
    );
  }

  private forNest(exchange: Exchange, outcome: Reply | Unwrapped): unknown {
    if (outcome instanceof Reply) return outcome;
    if (!exchange.rawResponse.headersSent) varyIfCacheable(exchange);
    if (outcome.value instanceof StreamableFile) watchStream(exchange, outcome.value, this.responder);
    return outcome.value;
  }
}
