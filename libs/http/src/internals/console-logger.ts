import { ConsoleLogger } from '@nestjs/common';
import { processWide } from '#core';
import { wrapMethod } from './changed-package.js';

/** The two protected methods with which `ConsoleLogger` writes text lines and JSON lines. */
interface Formatting {
  formatContext(context: string): string;
  getJsonLogObject(...args: unknown[]): object;
}

const extended = processWide('extended-loggers', () => new WeakSet<object>());

/** Nest makes its logger before any module exists, so the class is extended in place, once a process. */
export function extendLogLines(text: () => string, fields: () => object | undefined): void {
  const logger = ConsoleLogger.prototype as unknown as Formatting;
  if (extended.has(logger)) return;
  wrapMethod('@nestjs/common', logger, 'formatContext', (formatContext) => {
    return function (this: Formatting, context) {
      return formatContext.call(this, context) + text();
    };
  });
  extended.add(logger);
  // Early releases of Nest 11 build a JSON line in a way that cannot be extended.
  if (!('getJsonLogObject' in ConsoleLogger.prototype)) return;
  wrapMethod('@nestjs/common', logger, 'getJsonLogObject', (getJsonLogObject) => {
    return function (this: Formatting, ...args) {
      return { ...getJsonLogObject.apply(this, args), ...fields() };
    };
  });
}
