import { StreamableFile, type CallHandler } from '@nestjs/common';
import { catchError, EMPTY, from, lastValueFrom, map, takeLast, type Observable } from 'rxjs';
import { appOf } from '../app/http-app.js';
import { PendingReply } from '../app/pending-reply.js';
import type { Exchange } from '../exchange/exchange.js';
import { Reply, Unwrapped, Written, type Outcome } from '../exchange/reply.js';
import { varyIfCacheable } from '../headers/caching.js';
import { HeldResponse } from '../responses/held-response.js';
import { render } from '../responses/render.js';
import { watchStream } from '../responses/watch-stream.js';
import type { RoutePlan } from '../routes/route-plan.js';

/** Nest would send a late failure's own message as an event, and then end the stream as if it were whole. */
function abortOnLateError(exchange: Exchange, events: Observable<unknown>): Observable<unknown> {
  return events.pipe(
    catchError((error: unknown) => {
      if (!exchange.rawResponse.headersSent) throw error;
      appOf(exchange).responder.abort(exchange, error);
      return EMPTY;
    }),
  );
}

function valueForNest(exchange: Exchange, outcome: Outcome): unknown {
  const { sender } = appOf(exchange);
  if (outcome instanceof Reply) return new PendingReply(() => sender.send(exchange, outcome));
  if (outcome instanceof Written) {
    // At once, because on a route with `@Redirect()` or `@Render()` Nest would send something else.
    sender.sendWritten(exchange, outcome);
    return new PendingReply(() => undefined);
  }
  if (!exchange.rawResponse.headersSent) varyIfCacheable(exchange);
  if (outcome.value instanceof StreamableFile)
    watchStream(exchange, outcome.value, appOf(exchange).responder);
  return outcome.value;
}

/** Runs a route's steps around the app's own interceptors, and renders what those return. */
export function runRoute(exchange: Exchange, plan: RoutePlan, next: CallHandler): Observable<unknown> {
  for (const step of plan.steps) step.prepare?.(exchange);
  if (plan.route.cache) varyIfCacheable(exchange);
  if (plan.route.output === '@Sse()') return abortOnLateError(exchange, next.handle());
  // Nest unsubscribes from a handler's Observable when the client hangs up, which a promise would prevent.
  if (!plan.steps.some((step) => step.aroundReply || step.aroundHandler)) {
    return next.handle().pipe(
      takeLast(1),
      map((value) => valueForNest(exchange, render(exchange, plan, value))),
    );
  }
  const reply = plan.steps.reduceRight<() => Promise<Outcome>>(
    (inner, step) => step.aroundReply?.bind(step, exchange, inner) ?? inner,
    async () => {
      const value: unknown = await lastValueFrom(next.handle(), { defaultValue: undefined });
      return HeldResponse.of(exchange)?.isWritten ? new Unwrapped(value) : render(exchange, plan, value);
    },
  );
  return from(reply().then((outcome) => valueForNest(exchange, outcome)));
}
