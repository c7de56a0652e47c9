import type { ArgumentsHost } from '@nestjs/common';
import { BaseExceptionFilter } from '@nestjs/core';
import { processWide } from '#core';
import { wrapMethod } from './changed-package.js';

const extended = processWide('extended-base-filters', () => new WeakSet<object>());

/**
 * An app's filter that reports or maps an error ends with `super.catch()`, which asks for the default response. Nest
 * has no hook for that, so the class is extended in place, once a process. `answer` returns whether it responded.
 */
export function beforeBaseFilter(answer: (error: unknown, host: ArgumentsHost) => boolean): void {
  const base = BaseExceptionFilter.prototype;
  if (extended.has(base)) return;
  wrapMethod('@nestjs/core', base, 'catch', (answerAsNest) => {
    return function (this: BaseExceptionFilter, error, host) {
      // An app's unit test may pass a host that has only the methods its filter uses.
      if (typeof host.getType === 'function' && answer(error, host)) return;
      return answerAsNest.call(this, error, host);
    };
  });
  extended.add(base);
}
