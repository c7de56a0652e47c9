import { StreamableFile, type CallHandler } from '@nestjs/common';
import { catchError, EMPTY, from, lastValueFrom, map, takeLast, type Observable } from 'rxjs';
import { appOf } from '../app/http-app.js';
import { PendingReply } from '../app/pending-reply.js';
import type { Exchange } from '../exchange/exchange.js';
import { Reply, type Unwrapped } from '../exchange/reply.js';
import { varyIfCacheable } from '../headers/caching.js';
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

function valueForNest(exchange: Exchange, outcome: Reply | Unwrapped): unknown {
  if (outcome instanceof Reply) return new PendingReply(exchange, outcome);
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
  const reply = plan.steps.reduceRight<() => Promise<Reply | Unwrapped>>(
    (inner, step) => step.aroundReply?.bind(step, exchange, inner) ?? inner,
    async () => render(exchange, plan, await lastValueFrom(next.handle(), { defaultValue: undefined })),
  );
  return from(reply().then((outcome) => valueForNest(exchange, outcome)));
}
