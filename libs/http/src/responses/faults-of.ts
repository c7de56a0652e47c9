import { STATUS_CODES } from 'node:http';
import { HttpException } from '@nestjs/common';
import { ValidationError } from 'class-validator';
import { GuardiaError, isRecord, MAX_FAULTS, type Fault } from '#core';
import { BodyErrors } from '../errors/body.errors.js';
import type { Exchange } from '../exchange/exchange.js';
import { ruleFaults } from '../validation/rule-faults.js';
import type { FailedValidation } from '../validation/validations.js';
import { generalError } from '../errors/general-error.js';
import { HttpErrors } from '../errors/http.errors.js';

/** What Nest and its packages say when the app gave no message. These get the translated general one. */
const STOCK_MESSAGES = new Set(
  [...Object.values(STATUS_CODES), 'Forbidden resource', 'ThrottlerException: Too Many Requests'].map(
    (text) => text?.toLowerCase(),
  ),
);

/** How Nest's `ValidationPipe` and `StandardSchemaValidationPipe` name the property in a message. */
const NAMED_PROPERTY = /^(?:([\w.]+\.)?property (\S+) should not exist|([\w.]+)(?::| must| should| has to) )/;

const UNKNOWN_ROUTE = Symbol.for('nestjs-guardia.unknown-route');

export function generalFault(status: number): Fault {
  return { definition: generalError(status), values: {} };
}

function faultWithMessage(status: number, text: string, field?: string): Fault {
  const definition = { ...generalError(status), key: '', message: { en: '{text}' } };
  return { definition, values: { text }, field };
}

function fieldIn(message: string): string | undefined {
  const [, parent = '', unknownProperty, property] = NAMED_PROPERTY.exec(message) ?? [];
  return unknownProperty ? parent + unknownProperty : property;
}

function faultsOfMessage(exception: HttpException, field?: string): Fault[] {
  const status = exception.getStatus();
  // The message of a 5xx is written for the app's developers, and may hold anything.
  if (!(status >= 400 && status < 500)) return [generalFault(status >= 500 && status < 600 ? status : 500)];
  const response = exception.getResponse();
  const message: unknown = isRecord(response) ? response.message : response;
  if (typeof message === 'string' && message && !STOCK_MESSAGES.has(message.toLowerCase())) {
    return [faultWithMessage(status, message, field)];
  }
  // What an `exceptionFactory` gives if it passes class-validator's errors on as they are.
  if (Array.isArray(message) && message[0] instanceof ValidationError) {
    const faults = ruleFaults(message as ValidationError[], '');
    const { code, reason } = generalError(status);
    if (faults.length > 0) {
      return faults.map((fault) => ({ ...fault, definition: { ...fault.definition, status, code, reason } }));
    }
  }
  const messages = Array.isArray(message) ? message.filter((each) => typeof each === 'string') : [];
  if (messages.length === 0) return [{ ...generalFault(status), field }];
  return messages.slice(0, MAX_FAULTS).map((each) => faultWithMessage(status, each, fieldIn(each) ?? field));
}

/** An exception's `errorCode` in UPPER_SNAKE_CASE. Nest 11 has no such option, so apps put it in the body. */
function reasonOf(exception: HttpException): string | undefined {
  const response = exception.getResponse();
  const code = (exception as { errorCode?: unknown }).errorCode ?? (isRecord(response) && response.errorCode);
  if (typeof code !== 'string' && typeof code !== 'number') return undefined;
  const words = String(code)
    .normalize('NFD')
    .replace(/\p{M}/gu, '')
    .replace(/([a-z][\d]*)([A-Z])/g, '$1_$2')
    .match(/[a-z\d]+/gi);
  return words?.join('_').toUpperCase();
}

/** The faults of one of Nest's exceptions. `field` is the parameter whose pipe threw it. */
function faultsOfException(exception: HttpException, field?: string): Fault[] {
  const faults = faultsOfMessage(exception, field);
  const reason = reasonOf(exception);
  return reason ? faults.map((fault) => ({ ...fault, definition: { ...fault.definition, reason } })) : faults;
}

/** The faults of one parameter, to be reported together with those of the others. */
export function faultsOfValidation({ error, field }: FailedValidation): readonly Fault[] {
  if (error instanceof GuardiaError) return error.faults;
  return error instanceof HttpException ? faultsOfException(error, field) : [];
}

/** A refusal by the adapter or its middleware. An HTTP client's error has a status too, but is this app's failure. */
function faultsOfPlatformError(error: unknown): readonly Fault[] | undefined {
  if (!isRecord(error)) return undefined;
  if (error.type === 'entity.parse.failed' || error.code === 'FST_ERR_CTP_INVALID_JSON_BODY') {
    return BodyErrors.MALFORMED_JSON({ where: '' }).faults;
  }
  if (error.type === 'entity.too.large' && typeof error.limit === 'number') {
    return BodyErrors.PAYLOAD_TOO_LARGE({ limit: error.limit }).faults;
  }
  const { statusCode, expose, name, message } = error;
  if (typeof statusCode !== 'number' || statusCode < 400 || statusCode > 499) return undefined;
  if (expose !== true && name !== 'FastifyError') return undefined;
  return faultsOfException(new HttpException(String(message), statusCode));
}

/** Records that the adapter found no route for a request. */
export function noteUnknownRoute(exchange: Exchange): void {
  exchange.note(UNKNOWN_ROUTE, true);
}

/** An app's filter may have put an exception with its own message in place of Nest's. */
function isUnknownRoute(exchange: Exchange, error: HttpException): boolean {
  return exchange.recall(UNKNOWN_ROUTE) === true && error.message.startsWith(`Cannot ${exchange.method} `);
}

/** What to tell the caller about anything that was thrown. */
export function faultsOf(exchange: Exchange, error: unknown): readonly Fault[] {
  if (error instanceof GuardiaError) return error.faults;
  // The router's refusal of such a URL would only say the same again.
  if (exchange.requestFaults?.[0]?.definition === HttpErrors.MALFORMED_URL.definition)
    return exchange.requestFaults;
  if (!(error instanceof HttpException)) return faultsOfPlatformError(error) ?? [generalFault(500)];
  if (isUnknownRoute(exchange, error)) {
    return HttpErrors.ROUTE_NOT_FOUND({ method: exchange.method, path: exchange.path }).faults;
  }
  return (exchange.route ? undefined : faultsOfPlatformError(error.cause)) ?? faultsOfException(error);
}
