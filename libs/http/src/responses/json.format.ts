import { toJson } from '#core';
import { parseJson } from '../body/parse-json.js';
import type { Exchange } from '../exchange/exchange.js';
import { JSON_TYPES } from '../negotiation/media-types.js';
import type { BodyFormat } from '../routes/body-format.js';
import { planOf } from '../routes/route-plan.js';

export const jsonFormat: BodyFormat = {
  mediaTypes: JSON_TYPES,
  serialize: (document) => toJson(document),
  addDebug: (body, debug) =>
    `${body.slice(0, -1)}${body === '{}' ? '' : ','}"debug":${JSON.stringify(debug)}}`,
  parse: (body, exchange) => parseJson(body, exchange.settings.limits.bodyDepth),
};

export function formatFor(exchange: Exchange, mediaType: string): BodyFormat {
  return planOf(exchange)?.formats.find((format) => format.mediaTypes.includes(mediaType)) ?? jsonFormat;
}
