import { Catch, HttpException, type ArgumentsHost, type ExceptionFilter } from '@nestjs/common';
import { BaseExceptionFilter, type HttpAdapterHost } from '@nestjs/core';
import { GuardiaError, isRecord } from '#core';
import { exchangeOf } from '../exchange/exchange-of.js';
import type { Exchange } from '../exchange/exchange.js';
import type { HttpOptions } from '../http-options.js';
import { logError } from './error-log.js';
import type { ErrorResponder } from './error-responder.js';
import { generalFault } from './faults-of.js';

/** A failed health check is an exception whose body is the report, on a route that opted out of the envelope. */
function hasOwnBody(exchange: Exchange, error: HttpException): boolean {
  const body = error.getResponse();
  return exchange.plan?.optedOut === true && isRecord(body) && !('statusCode' in body);
}

@Catch()
export class GuardiaExceptionFilter implements ExceptionFilter {
  constructor(
    private readonly options: HttpOptions,
    private readonly responder: ErrorResponder,
    private readonly adapterHost: HttpAdapterHost,
  ) {}

  /** Returning nothing for GraphQL and microservices hands the error back to Nest. */
  catch(error: unknown, host: ArgumentsHost): void {
    if (host.getType() !== 'http') return;
    const exchange = exchangeOf(host);
    if (!exchange || !this.answers(exchange, error)) {
      if (
        exchange &&
        error instanceof HttpException &&
        error.getStatus() >= 400 &&
        hasOwnBody(exchange, error)
      ) {
        logError(exchange, [generalFault(error.getStatus())], error);
      }
      return new BaseExceptionFilter(this.adapterHost.httpAdapter).catch(error, host);
    }
    this.responder.respond(exchange, error);
  }

  answers(exchange: Exchange, error: unknown): boolean {
    if (error instanceof GuardiaError) return true;
    if (this.options.exceptionFilter === false || (this.options.optIn && !exchange.plan)) return false;
    if (!(error instanceof HttpException)) return true;
    if (error.getStatus() < 400) return false;
    return !hasOwnBody(exchange, error);
  }
}
