import { Catch, HttpException, type ArgumentsHost, type ExceptionFilter } from '@nestjs/common';
import { BaseExceptionFilter, type AbstractHttpAdapter } from '@nestjs/core';
import { GuardiaError, isRecord } from '#core';
import { appOf } from '../app/http-app.js';
import { moduleMissing, RequiresModule } from '../decorators/requires-module.js';
import { exchangeOf } from '../exchange/exchange-of.js';
import type { Exchange } from '../exchange/exchange.js';
import { logError } from '../responses/error-log.js';
import { generalFault } from '../responses/faults-of.js';
import { mappedError } from '../responses/map-error.js';
import { markAsPart } from '../routes/parts.js';

/** A failed health check is an exception whose body is the report, on a route that opted out of the envelope. */
function hasOwnBody(exchange: Exchange, error: unknown): error is HttpException {
  if (!exchange.route?.optedOut || !(error instanceof HttpException) || error instanceof GuardiaError)
    return false;
  const body = error.getResponse();
  return error.getStatus() >= 400 && isRecord(body) && !('statusCode' in body);
}

function hasFilter(exchange: Exchange): boolean {
  return exchange.route?.parts.filter ?? appOf(exchange).filtersUnroutedRequests;
}

/** Responds in the standard's form, and returns `false` for an error that is left to Nest. */
function respond(exchange: Exchange, error: unknown, filtered: boolean): boolean {
  const isRedirect = error instanceof HttpException && error.getStatus() < 400;
  if (isRedirect || hasOwnBody(exchange, error)) return false;
  // With `optIn`, mapError must not change the routes that have not adopted the standard.
  const isDeclared = (): boolean =>
    (appOf(exchange).options.optIn ? error : mappedError(exchange, error)) instanceof GuardiaError;
  if (!filtered && !isDeclared()) return false;
  appOf(exchange).responder.respond(exchange, error);
  return true;
}

/** What `super.catch()` does in an app's filter that extends Nest's `BaseExceptionFilter`. */
export function respondByDefault(error: unknown, host: ArgumentsHost): boolean {
  const exchange = exchangeOf(host);
  return exchange !== undefined && respond(exchange, error, hasFilter(exchange));
}

/**
 * Responds to any failure with the standard's `errors`. `GuardiaModule` installs it. With the option `optIn`,
 * `@UseFilters(GuardiaExceptionFilter)` brings it to one route or controller.
 */
@Catch()
export class GuardiaExceptionFilter extends RequiresModule implements ExceptionFilter {
  private currentAdapter: (() => AbstractHttpAdapter) | undefined = undefined;

  /**
   * The last global filter, which leaves to Nest what the module's options do not cover.
   * @internal
   */
  static installed(currentAdapter: () => AbstractHttpAdapter): GuardiaExceptionFilter {
    const filter = new GuardiaExceptionFilter();
    filter.currentAdapter = currentAdapter;
    return filter;
  }

  /** Returning nothing for GraphQL and microservices hands the error back to Nest. */
  catch(error: unknown, host: ArgumentsHost): void {
    if (host.getType() !== 'http') return;
    const exchange = exchangeOf(host);
    if (exchange && respond(exchange, error, !this.currentAdapter || hasFilter(exchange))) return;
    if (exchange && hasOwnBody(exchange, error)) logError(exchange, [generalFault(error.getStatus())], error);
    const adapter = exchange?.adapter ?? this.currentAdapter?.();
    if (!adapter) throw moduleMissing();
    new BaseExceptionFilter(adapter).catch(error, host);
  }
}

markAsPart('filter', GuardiaExceptionFilter);
