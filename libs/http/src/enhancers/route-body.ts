import { requestMediaType } from '../body/content-type.js';
import { bytesReadByHost, takeBodyReadByHost } from '../body/host-body.js';
import { readBody } from '../body/read-body.js';
import type { Exchange } from '../exchange/exchange.js';
import { JSON_REQUEST_TYPES } from '../negotiation/media-types.js';
import { jsonFormat } from '../responses/json.format.js';
import type { BodyFormat } from '../routes/body-format.js';
import type { RoutePlan } from '../routes/route-plan.js';

function otherFormatOf(exchange: Exchange, plan: RoutePlan): BodyFormat | undefined {
  const mediaType = requestMediaType(exchange);
  return plan.formats.find((each) => each.mediaTypes.includes(mediaType));
}

/** JSON is read before routing. Another format is read only where a route accepts it. */
export async function readOtherFormat(exchange: Exchange, plan: RoutePlan): Promise<void> {
  const stream = exchange.unreadBody;
  const format = otherFormatOf(exchange, plan);
  if (format && stream && exchange.hasBody && !stream.readableDidRead) {
    exchange.request.body = await format.parse(await readBody(exchange, stream), exchange);
  }
}

/** Parses the bytes that a host platform has left, unless the route may want them as they are, as a webhook does. */
export function parseBodyReadByHost(exchange: Exchange, plan: RoutePlan): Promise<void> | undefined {
  if (!plan.route.takesBody || plan.route.bodyType === Buffer) return undefined;
  // serverless-http gives a request that has no body an empty Buffer.
  const { request } = exchange;
  if (!exchange.hasBody && Buffer.isBuffer(request.body) && request.body.length === 0)
    request.body = undefined;
  const bytes = bytesReadByHost(exchange);
  if (!bytes) return undefined;
  const isJson = JSON_REQUEST_TYPES.includes(requestMediaType(exchange));
  const format = isJson ? jsonFormat : otherFormatOf(exchange, plan);
  if (!format) return undefined;
  return takeBodyReadByHost(exchange, bytes).then(async (body) => {
    request.body = await format.parse(body, exchange);
  });
}
