import { SetupError } from '#core';
import { currentExchange } from '../exchange/exchange-of.js';
import type { Exchange } from '../exchange/exchange.js';
import { planOf } from './route-plan.js';

const PROGRESS = Symbol.for('nestjs-guardia.handler-progress');

export type HandlerProgress = 'not-reached' | 'in-pipes' | 'started' | 'returned';

/** How far the handler got. It is recorded on a route that has a step with `aroundHandler`. */
export function handlerProgressOf(exchange: Exchange): HandlerProgress {
  return exchange.recall(PROGRESS) ?? 'not-reached';
}

export function setHandlerProgress(exchange: Exchange, progress: HandlerProgress): void {
  exchange.note(PROGRESS, progress);
}

/** Called as a controller's method starts. It refuses to let a route's handler run outside its steps. */
export function recordHandlerStart(handler: object): void {
  const exchange = currentExchange();
  const plan = exchange && planOf(exchange);
  if (!exchange || !plan?.tracksHandler) return;
  const progress = handlerProgressOf(exchange);
  if (progress === 'in-pipes') setHandlerProgress(exchange, 'started');
  if (progress === 'not-reached' && plan.route.handler === handler) {
    throw new SetupError(
      plan.route.name,
      "the request was refused, because the handler was called without GuardiaModule's interceptors.",
      'Have interceptors call next.handle(), and have code that replaces the method keep its metadata.',
    );
  }
}
