import {
  Inject,
  Injectable,
  Optional,
  type CallHandler,
  type ExecutionContext,
  type NestInterceptor,
} from '@nestjs/common';
import { defer, lastValueFrom, type Observable } from 'rxjs';
import { NEST } from '#http';
import { EVENT_CONSUMERS, type EventConsumers } from './event-consumers.js';
import { handlerKindOf } from './internals/microservices-metadata.js';

/** With the decorator on both a class and its method, the inner interceptor must not wait for the outer one. */
const claimed = new WeakSet<ExecutionContext>();

/** Comes with the decorator, since the microservice of a hybrid app does not inherit global interceptors. */
@Injectable()
export class IdempotentEventInterceptor implements NestInterceptor {
  // Optional, so that an app without the module gets the guard's error, which names the fix.
  constructor(@Optional() @Inject(EVENT_CONSUMERS) private readonly consumers: EventConsumers) {}

  intercept(context: ExecutionContext, next: CallHandler): Observable<unknown> {
    if (context.getType() === 'http' || claimed.has(context)) return next.handle();
    return defer(() =>
      this.consumers.consume(context, () => {
        claimed.add(context);
        return lastValueFrom(next.handle(), { defaultValue: undefined }).finally(() =>
          claimed.delete(context),
        );
      }),
    );
  }
}

/** Takes it off an HTTP route again, where each interceptor costs every request time. */
export function removeEventInterceptor(handler: object): void {
  const present = Reflect.getOwnMetadata(NEST.interceptors, handler) as unknown[] | undefined;
  if (!present || handlerKindOf(handler)) return;
  const others = present.filter((each) => each !== IdempotentEventInterceptor);
  Reflect.defineMetadata(NEST.interceptors, others, handler);
}
