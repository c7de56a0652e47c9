import { inspect } from 'node:util';
import { Logger } from '@nestjs/common';
import { GuardiaError, type Fault } from '#core';
import type { Exchange } from '../exchange/exchange.js';

const MAX_CAUSES = 5;
const MAX_TEXT_LENGTH = 2000;
const logger = new Logger('Guardia');

/** Keeps a text, which may quote the caller, on its one line. */
function oneLine(text: string): string {
  const escape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return text.slice(0, MAX_TEXT_LENGTH).replace(/[\p{Cc}\p{Cs}\u2028\u2029]/gu, escape);
}

function describe(error: unknown, depth = 1): string {
  if (typeof (error as Error | undefined)?.stack !== 'string') {
    return oneLine(inspect(error, { breakLength: Infinity }));
  }
  const { name, message = '', stack = '', cause, errors } = error as Partial<AggregateError>;
  const messageEnd = Math.max(stack.indexOf(message), 0) + String(message).length;
  const frames = stack.slice(messageEnd).match(/\n +at .*/g) ?? [];
  const inner: unknown = cause ?? (Array.isArray(errors) ? errors[0] : undefined);
  const causedBy =
    inner === undefined || depth === MAX_CAUSES ? '' : `\nCaused by ${describe(inner, depth + 1)}`;
  return oneLine(`${name}: ${message}`) + frames.join('') + causedBy;
}

// The query is left out, since it may hold page tokens and secrets.
function line(exchange: Exchange, outcome: string): string {
  return `${exchange.method} ${oneLine(exchange.path)} ${outcome} (trace ${exchange.traceId})`;
}

function logFailure(text: string, error: unknown): void {
  const description = describe(error);
  // nestjs-pino drops a second argument that has no stack frames.
  if (/\n +at /.test(description)) logger.error(text, description);
  else logger.error(`${text}: ${description}`);
}

export function logError(exchange: Exchange, faults: readonly Fault[], error: unknown): void {
  const status = faults[0]?.definition.status ?? 500;
  const reasons = new Set(faults.map(({ definition }) => definition.reason));
  const text = line(exchange, `answered ${status} ${[...reasons].join(', ')}`);
  if (status >= 500) return logFailure(text, error);
  const cause = error instanceof GuardiaError ? error.cause : undefined;
  logger.warn(cause instanceof Error ? `${text}: ${oneLine(cause.message)}` : text);
}

export function logLateError(
  exchange: Exchange,
  error: unknown,
  outcome = 'failed after its headers were sent',
): void {
  logFailure(line(exchange, outcome), error);
}
