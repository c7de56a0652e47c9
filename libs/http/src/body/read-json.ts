import type { Readable } from 'node:stream';
import type { Exchange } from '../exchange/exchange.js';
import { parseJson } from './parse-json.js';
import { readBody } from './read-body.js';

/** The JSON parser of all adapters. `keepRawBody` is Nest's `rawBody` option. */
export async function readJson(exchange: Exchange, stream: Readable, keepRawBody: boolean): Promise<unknown> {
  const body = await readBody(exchange, stream);
  if (keepRawBody) Object.assign(exchange.request, { rawBody: body.bytes });
  return parseJson(body, exchange.settings.limits.bodyDepth);
}
