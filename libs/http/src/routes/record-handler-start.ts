import { currentExchange } from '../validation/validations.js';
import type { Route } from './route.js';

const RECORDS_START = Symbol.for('nestjs-guardia.records-start');

type Handler = ((...args: unknown[]) => unknown) & { [RECORDS_START]?: true };

/**
 * Nest has no hook between a route's pipes and its handler, so the method itself notes that it has started. The
 * wrapper holds no state, because every app of a process shares the controller's class.
 */
export function recordHandlerStart(route: Route): Route {
  const handler = route.handler as Handler;
  if (handler[RECORDS_START]) return route;
  const recording = new Proxy(handler, {
    get: (target, name) => name === RECORDS_START || (Reflect.get(target, name) as unknown),
    apply(target, controller, args) {
      const exchange = currentExchange();
      if (exchange?.handlerProgress === 'in-pipes') exchange.handlerProgress = 'started';
      return Reflect.apply(target, controller, args) as unknown;
    },
  });
  for (const key of Reflect.getMetadataKeys(handler)) {
    Reflect.defineMetadata(key, Reflect.getMetadata(key, handler), recording);
  }
  let owner = route.controller.prototype as object;
  while (!Object.hasOwn(owner, route.methodName)) owner = Object.getPrototypeOf(owner) as object;
  Object.defineProperty(owner, route.methodName, { value: recording });
  return { ...route, handler: recording };
}
