import type { Exchange } from '../exchange/exchange.js';
import { JSON_TYPES } from '../replies/json.format.js';
import { BodyErrors } from './body.errors.js';
import { requestMediaType } from './content-type.js';

/** `curl -d '{…}'` labels JSON as a form, whose parser then makes one strange key of it. */
function isJsonSentAsForm(exchange: Exchange, body: object): boolean {
  const isForm = requestMediaType(exchange) === 'application/x-www-form-urlencoded';
  return isForm && Object.keys(body).some((key) => /^\s*\{\s*"/.test(key));
}

/** For a route that takes a body. It runs with the pipes, after an upload interceptor has had its turn. */
export function requireParsedBody(exchange: Exchange, isDto: boolean): void {
  if (exchange.body || !exchange.hasBody) return;
  const { body } = exchange.request;
  if (body !== undefined && body !== null) {
    // Fastify reads text/plain by default, but text is no DTO.
    if (typeof body === 'object' ? !isJsonSentAsForm(exchange, body) : !isDto) return;
  }
  const types = exchange.plan?.errorMediaTypes.types ?? JSON_TYPES;
  throw BodyErrors.UNSUPPORTED_MEDIA_TYPE({ types: types.join(', ') });
}
