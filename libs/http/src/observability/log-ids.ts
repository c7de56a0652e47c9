import { ConsoleLogger } from '@nestjs/common';
import { processWide, requestContext } from '#core';

/** The two methods that `ConsoleLogger` offers its subclasses for text and for JSON lines. */
interface Formatting {
  formatContext(context: string): string;
  getJsonLogObject?(...args: unknown[]): object;
}

function idsAsText(): string {
  const ids = requestContext();
  if (!ids) return '';
  const key = ids.idempotencyKey === undefined ? '' : ` idempotency=${ids.idempotencyKey}`;
  return `[trace=${ids.traceId} correlation=${ids.correlationId}${key}] `;
}

/** Nest makes its logger before any module exists, so the class is extended in place, once a process. */
export function addIdsToLogLines(): void {
  const extended = processWide('extended-loggers', () => new WeakSet<object>());
  const logger = ConsoleLogger.prototype as unknown as Formatting;
  if (extended.has(logger)) return;
  extended.add(logger);

  const { formatContext, getJsonLogObject } = logger;
  logger.formatContext = function (context) {
    return formatContext.call(this, context) + idsAsText();
  };
  if (!getJsonLogObject) return;
  logger.getJsonLogObject = function (...args) {
    return { ...getJsonLogObject.apply(this, args), ...requestContext() };
  };
}
