import { toJson } from '#core';
import { parseJson } from '../body/parse-json.js';
import type { Exchange } from '../exchange/exchange.js';
import { MediaTypeOffer } from '../negotiation/media-type-offer.js';
import type { BodyFormat } from './body-format.js';

export const VENDOR_JSON = 'application/vnd.guardia.v1+json';
export const JSON_TYPES = [VENDOR_JSON, 'application/json'];
export const JSON_REQUEST_TYPES = [...JSON_TYPES, 'application/merge-patch+json'];
export const JSON_OFFER = new MediaTypeOffer(JSON_TYPES);

const jsonFormat: BodyFormat = {
  mediaTypes: JSON_TYPES,
  serialize: (document) => toJson(document),
  addDebug: (body, debug) =>
    `${body.slice(0, -1)}${body === '{}' ? '' : ','}"debug":${JSON.stringify(debug)}}`,
  parse: (body, exchange) => parseJson(body, exchange.settings.limits.bodyDepth),
};

export function isJsonType(contentType: string): boolean {
  return /^application\/(?:[\w.-]+\+)?json\s*(?:;|$)/i.test(contentType);
}

export function formatFor(exchange: Exchange, mediaType: string): BodyFormat {
  return exchange.plan?.formats.find((format) => format.mediaTypes.includes(mediaType)) ?? jsonFormat;
}
