import {
  StreamableFile,
  type CallHandler,
  type ExecutionContext,
  type NestInterceptor,
} from '@nestjs/common';
import { catchError, EMPTY, from, lastValueFrom, map, mergeMap, type Observable } from 'rxjs';
import { contextStorage } from '#core';
import type { DebugGate } from '../debug/debug-gate.js';
import type { ErrorResponder } from '../errors/error-responder.js';
import { exchangeOf } from '../exchange/exchange-of.js';
import type { Exchange } from '../exchange/exchange.js';
import { varyIfCacheable } from '../headers/caching.js';
import { render } from '../replies/render.js';
import { Reply, type Unwrapped } from '../replies/reply.js';
import { watchStream } from '../replies/watch-stream.js';
import type { RoutePlan } from './route-plan.js';

/** The outermost interceptor: it runs a route's steps, and wraps what the app's own interceptors give. */
export class RouteInterceptor implements NestInterceptor {
  constructor(
    private readonly debug: DebugGate,
    private readonly responder: ErrorResponder,
  ) {}

  intercept(context: ExecutionContext, next: CallHandler): Observable<unknown> {
    const exchange = exchangeOf(context);
    const plan = exchange?.plan;
    if (!exchange || !plan) return next.handle();
    if (contextStorage.getStore() !== exchange) {
      return contextStorage.run(exchange, () => this.intercept(context, next));
    }
    if (exchange.debug !== 'asked') return this.run(exchange, plan, next);
    return from(this.debug.authorize(exchange)).pipe(mergeMap(() => this.run(exchange, plan, next)));
  }

  private run(exchange: Exchange, plan: RoutePlan, next: CallHandler): Observable<unknown> {
    for (const step of plan.steps) step.prepare?.(exchange);
    if (plan.route.cache) varyIfCacheable(exchange);
    if (plan.route.output === '@Sse()') return this.stream(exchange, next);
    if (!plan.steps.some((step) => step.aroundReply)) {
      return next.handle().pipe(map((value) => this.forNest(exchange, render(exchange, plan, value))));
    }
    const reply = plan.steps.reduceRight<() => Promise<Reply | Unwrapped>>(
      (inner, { aroundReply }, index) =>
        aroundReply ? () => aroundReply.call(plan.steps[index], exchange, inner) : inner,
      async () => render(exchange, plan, await lastValueFrom(next.handle(), { defaultValue: undefined })),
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
