import type { Exchange } from '../exchange/exchange.js';
import { FORM_TYPE, JSON_TYPES } from '../negotiation/media-types.js';
import { planOf } from '../routes/route-plan.js';
import { BodyErrors } from '../errors/body.errors.js';
import { requestMediaType } from '../body/content-type.js';

/** `curl -d '{…}'` labels JSON as a form, whose parser then makes one strange key of it. */
function isJsonSentAsForm(exchange: Exchange, body: object): boolean {
  const isForm = requestMediaType(exchange) === FORM_TYPE;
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
  const types = planOf(exchange)?.errorMediaTypes.types ?? JSON_TYPES;
  throw BodyErrors.UNSUPPORTED_MEDIA_TYPE({ types: types.join(', ') });
}
