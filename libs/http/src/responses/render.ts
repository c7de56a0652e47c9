import { HttpException, StreamableFile } from '@nestjs/common';
import { isRecord } from '#core';
import { HttpErrors } from '../errors/http.errors.js';
import type { Exchange } from '../exchange/exchange.js';
import { setEntityHeaders } from '../headers/entity-headers.js';
import type { RoutePlan } from '../routes/route-plan.js';
import type { Document } from '../routes/body-format.js';
import { isJsonType } from '../negotiation/media-types.js';
import { formatFor } from './json.format.js';
import { Reply, Unwrapped } from '../exchange/reply.js';

export const STATUSES_WITHOUT_BODY = new Set([204, 205, 304]);

/** Bytes, or a stream of any kind, which JSON would write as `{}`. */
function isBinary(value: unknown): boolean {
  if (!isRecord(value)) return false;
  if (value instanceof StreamableFile || ArrayBuffer.isView(value)) return true;
  const tag = (value as { [Symbol.toStringTag]?: string })[Symbol.toStringTag];
  return typeof value.pipe === 'function' || Symbol.asyncIterator in value || tag === 'Response';
}

function documentOf(exchange: Exchange, plan: RoutePlan, value: unknown): Document | Unwrapped {
  for (const step of plan.steps) {
    const rendered = step.render?.(exchange, value);
    if (rendered) return rendered;
  }
  if (!plan.route.enveloped || isBinary(value)) return new Unwrapped(value);
  const ownType = exchange.responseHeader('content-type');
  if (ownType !== undefined && !isJsonType(ownType)) return new Unwrapped(value);
  if (isRecord(value)) setEntityHeaders(exchange, value, plan.selfLink);
  return { data: value ?? {} };
}

/** Turns what a handler returned into its response. */
export function render(exchange: Exchange, plan: RoutePlan, value: unknown): Reply | Unwrapped {
  if (plan.route.output !== 'value') return new Unwrapped(value);
  const document = documentOf(exchange, plan, value);
  if (document instanceof Unwrapped) return document;
  const { mediaType } = exchange;
  const status = exchange.response.statusCode;
  if (STATUSES_WITHOUT_BODY.has(status)) return new Reply(status);
  if (status >= 400)
    throw new HttpException(isRecord(value) || typeof value === 'string' ? value : '', status);
  if (!mediaType && plan.checksAccept === 'after') {
    throw HttpErrors.NOT_ACCEPTABLE({ types: plan.mediaTypes.types.join(', ') });
  }
  const type = mediaType ?? (plan.mediaTypes.types[0] as string);
  return new Reply(status, type, formatFor(exchange, type).serialize(document, exchange));
}
