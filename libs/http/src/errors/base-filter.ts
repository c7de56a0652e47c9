import { BaseExceptionFilter } from '@nestjs/core';
import { processWide } from '#core';
import { exchangeOf } from '../exchange/exchange-of.js';
import type { HttpSettings } from '../settings.js';
import type { GuardiaExceptionFilter } from './exception.filter.js';

const filters = processWide('exception-filters', () => new WeakMap<HttpSettings, GuardiaExceptionFilter>());
const extended = processWide('extended-base-filters', () => new WeakSet<object>());

/**
 * An app's filter that reports or maps an error ends with `super.catch()`, which asks for the default answer. In the
 * app that has these `settings` that is the standard's. Nest has no hook for it, so the class is extended in place.
 */
export function takeOverBaseFilter(settings: HttpSettings, filter: GuardiaExceptionFilter): void {
  filters.set(settings, filter);
  const base = BaseExceptionFilter.prototype;
  if (extended.has(base)) return;
  extended.add(base);

  const answerAsNest = base.catch;
  base.catch = function (error, host) {
    // An app's unit test may pass a host that has only the methods its filter uses.
    const exchange = typeof host.getType === 'function' ? exchangeOf(host) : undefined;
    const own = exchange && filters.get(exchange.settings);
    return exchange && own?.answers(exchange, error)
      ? own.catch(error, host)
      : answerAsNest.call(this, error, host);
  };
}
