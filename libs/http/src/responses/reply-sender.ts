import { debugBlock } from '../debug/debug-block.js';
import { debugRequestOf } from '../debug/debug-request.js';
import type { Exchange } from '../exchange/exchange.js';
import { varyIfCacheable } from '../headers/caching.js';
import { isNotModified } from '../headers/not-modified.js';
import type { Languages } from '../negotiation/languages.js';
import { HeldResponse } from './held-response.js';
import { formatFor } from './json.format.js';
import type { Reply, Written } from '../exchange/reply.js';

/** The last step of every enveloped response, replayed ones too. */
export class ReplySender {
  constructor(
    private readonly languages: Languages,
    private readonly instanceName: string,
  ) {}

  send(exchange: Exchange, { status, contentType, body, language }: Reply): void {
    const debug = debugRequestOf(exchange);
    const debugged = debug?.state === 'granted' && status !== 401;
    if (status >= 400 || debugged) exchange.setHeader('Cache-Control', 'no-store');
    else varyIfCacheable(exchange);
    if (contentType === undefined || body === undefined) return exchange.write(status);
    if (status === 200 && !debugged && isNotModified(exchange)) return exchange.write(304);

    exchange.setHeader(
      'Content-Language',
      language ?? this.languages.choose(exchange.header('accept-language')),
    );
    if (!debugged || !(status >= 400 || exchange.route?.enveloped)) {
      return exchange.write(status, contentType, body);
    }
    const block = debugBlock(exchange, debug, this.instanceName);
    exchange.write(status, contentType, formatFor(exchange, contentType).addDebug(body, block));
  }

  /** Fastify's hooks have already seen these bytes, so they go straight to Node. */
  sendWritten(exchange: Exchange, { status, body }: Written): void {
    const { response, rawResponse } = exchange;
    const held = HeldResponse.of(exchange);
    if (rawResponse.headersSent || held?.isSent) return;
    if (response !== rawResponse) {
      for (const [name, value] of Object.entries(response.getHeaders())) {
        if (value !== undefined) rawResponse.setHeader(name, value);
      }
    }
    rawResponse.statusCode = status;
    if (held) held.send(body);
    else rawResponse.end(body);
  }
}
