import { BodyErrors } from '../errors/body.errors.js';
import type { Exchange } from '../exchange/exchange.js';
import type { ReceivedBody } from '../exchange/received-body.js';
import { decompress, keepBody } from './read-body.js';

const HOST_BODY = Symbol.for('nestjs-guardia.host-body');

/** What a host platform, such as a serverless wrapper, leaves on a request whose stream it has read. */
export interface HostBody {
  readonly body?: unknown;
  readonly rawBody?: unknown;
}

/** Called before any parser of the app, so that a body which is read by now was read by the host. */
export function noteBodyReadByHost(exchange: Exchange): void {
  const { rawRequest } = exchange;
  if (!rawRequest.readableDidRead && !rawRequest.readableEnded) return;
  const { body, rawBody } = rawRequest as HostBody;
  exchange.note(HOST_BODY, { body, rawBody });
}

export function bodyReadByHost(exchange: Exchange): HostBody | undefined {
  return exchange.recall(HOST_BODY);
}

/** `undefined` if the host has kept only a parsed value, or the app's middleware has replaced what it left. */
export function bytesReadByHost(exchange: Exchange): Buffer | string | undefined {
  const host = bodyReadByHost(exchange);
  if (!host || exchange.request.body !== host.body) return undefined;
  const left = host.rawBody instanceof Uint8Array ? host.rawBody : (host.body ?? host.rawBody);
  if (left instanceof Uint8Array) return Buffer.from(left.buffer, left.byteOffset, left.byteLength);
  return typeof left === 'string' ? left : undefined;
}

/** Applies the size limit, and keeps the body on the exchange. Most hosts have decompressed it, and some have not. */
export async function takeBodyReadByHost(exchange: Exchange, left: Buffer | string): Promise<ReceivedBody> {
  const limit = exchange.settings.limits.bodyBytes;
  const sentBytes = typeof left === 'string' ? Buffer.from(left) : left;
  if (sentBytes.length > limit) throw BodyErrors.PAYLOAD_TOO_LARGE({ limit });
  const encoding = exchange.header('content-encoding')?.toLowerCase() ?? '';
  const bytes = await decompress(sentBytes, encoding, limit, true);
  return keepBody(exchange, { sentBytes, bytes }, typeof left === 'string' ? 'utf-8' : undefined);
}
