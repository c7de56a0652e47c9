import { applyDecorators, UseInterceptors } from '@nestjs/common';
import { guardiaDecorator } from '#http';
import { IdempotentEventInterceptor } from './events/idempotent-event.interceptor.js';
import type { IdempotentOptions } from './idempotency-options.js';
import { IDEMPOTENT, markMethod } from './idempotent.metadata.js';

/**
 * Runs a route once for each `Idempotency-Key`, and answers retries with the first response. On a controller it
 * skips GET, HEAD and OPTIONS. On an `@EventPattern()` handler it runs each CloudEvent once.
 */
export function Idempotent(options: IdempotentOptions = {}): MethodDecorator & ClassDecorator {
  return applyDecorators(
    markMethod,
    guardiaDecorator(IDEMPOTENT, options),
    UseInterceptors(IdempotentEventInterceptor),
  );
}
