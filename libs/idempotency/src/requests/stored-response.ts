import { StreamableFile } from '@nestjs/common';
import { GuardiaError, toJson } from '#core';
import { Reply, Unwrapped, Written, type Exchange, type Outcome } from '#http';
import type { StoredResponse } from '../records/idempotency-record.js';

const ENTITY_HEADERS = ['Location', 'ETag', 'Link', 'Content-Location', 'Content-Disposition'];
const UNWRAPPED_HEADERS = [...ENTITY_HEADERS, 'Content-Type', 'Content-Language', 'Content-Encoding'];
/** An app that writes its own response may be sending a file. */
const MAX_WRITTEN_BYTES = 1024 * 1024;

function headersOf(source: Exchange | Written, names: readonly string[]): Record<string, string> {
  const headers: Record<string, string> = {};
  for (const name of names) {
    const value =
      source instanceof Written ? source.headers[name.toLowerCase()] : source.responseHeader(name);
    if (value !== undefined) headers[name] = [value].flat().join(', ');
  }
  return headers;
}

function isStream(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return (
    value instanceof StreamableFile ||
    value instanceof Response ||
    Symbol.asyncIterator in value ||
    ('pipe' in value && typeof value.pipe === 'function')
  );
}

/** `undefined` for a response that can be sent only once. */
export function storedResponseOf(exchange: Exchange, reply: Outcome): StoredResponse | undefined {
  if (reply instanceof Reply) {
    const { status, contentType, language, body } = reply;
    return { status, headers: headersOf(exchange, ENTITY_HEADERS), contentType, language, body };
  }
  if (reply instanceof Written) {
    const { status, body } = reply;
    if (body.length > MAX_WRITTEN_BYTES) return undefined;
    const headers = headersOf(reply, [...UNWRAPPED_HEADERS, 'Retry-After']);
    return { status, headers, unwrapped: 'base64', written: true, body: body.toString('base64') };
  }
  const { value } = reply;
  if (isStream(value)) return undefined;
  const head = { status: exchange.response.statusCode, headers: headersOf(exchange, UNWRAPPED_HEADERS) };
  return ArrayBuffer.isView(value)
    ? {
        ...head,
        unwrapped: 'base64',
        body: Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('base64'),
      }
    : { ...head, unwrapped: 'json', body: toJson(value) };
}

export function storedRefusalOf(reply: Reply, error: unknown): StoredResponse {
  const seconds = error instanceof GuardiaError ? error.retryAfterSeconds : undefined;
  if (seconds === undefined && reply.status !== 429) return { ...reply, headers: {} };
  return { ...reply, headers: { 'Retry-After': String(Math.max(1, Math.ceil(seconds || 1))) } };
}

export function restoreResponse(exchange: Exchange, stored: StoredResponse): Outcome {
  const { status, headers, contentType, body, language, unwrapped } = stored;
  for (const [name, value] of Object.entries(headers)) exchange.setHeader(name, value);
  if (stored.written) return new Written(status, Buffer.from(body ?? '', 'base64'));
  if (!unwrapped) return new Reply(status, contentType, body, language);
  exchange.response.statusCode = status;
  if (body === undefined) return new Unwrapped(undefined);
  return new Unwrapped(unwrapped === 'base64' ? Buffer.from(body, 'base64') : JSON.parse(body));
}

/** For when the response that they describe is not sent after all. */
export function removeEntityHeaders(exchange: Exchange): void {
  for (const name of [...ENTITY_HEADERS, 'Last-Modified']) exchange.removeHeader(name);
}
