import { contextStorage, GuardiaError, MAX_FAULTS, type Fault } from '#core';
import type { DebugGate } from '../debug/debug-gate.js';
import type { Exchange } from '../exchange/exchange.js';
import { exposeHeaders } from '../headers/expose-headers.js';
import type { Languages } from '../negotiation/languages.js';
import { tagSpan } from '../observability/tag-span.js';
import { JSON_OFFER, VENDOR_JSON } from '../negotiation/media-types.js';
import { planOf } from '../routes/route-plan.js';
import { failedValidations } from '../validation/validations.js';
import { formatFor } from './json.format.js';
import type { ReplySender } from './reply-sender.js';
import { Reply } from '../exchange/reply.js';
import { logError, logLateError } from './error-log.js';
import { faultsOf, faultsOfValidation } from './faults-of.js';
import { HeldResponse } from './held-response.js';
import { mappedError } from './map-error.js';

/** Set for the success that did not happen. */
const SUCCESS_HEADERS = [
  'Content-Disposition',
  'Content-Encoding',
  'ETag',
  'Last-Modified',
  'Link',
  'Location',
];

/** Whole seconds from the error, or else from `Retry-After` and a named throttler's `Retry-After-<name>`. */
function retryAfterSeconds(exchange: Exchange, error: unknown): number | undefined {
  if (error instanceof GuardiaError && error.retryAfterSeconds !== undefined) return error.retryAfterSeconds;
  const waits = Object.entries(exchange.response.getHeaders())
    .filter(([name]) => name.startsWith('retry-after'))
    .map(([, value]) => Number(value) || (Date.parse(String(value)) - Date.now()) / 1000);
  return waits.length > 0 ? Math.max(...waits) : undefined;
}

function breakConnection({ rawRequest, rawResponse }: Exchange): void {
  try {
    // HTTP/1.0, which proxies still use, has no chunks: an orderly close is how a whole body ends.
    if (rawRequest.httpVersion === '1.0') rawResponse.socket?.resetAndDestroy();
  } catch {
    // Only a plain TCP socket can be reset.
  }
  rawResponse.destroy();
}

/** Turns any failure into the standard's error response. */
export class ErrorResponder {
  constructor(
    private readonly languages: Languages,
    private readonly debug: DebugGate,
    private readonly sender: ReplySender,
  ) {}

  reply(exchange: Exchange, faults: readonly Fault[]): Reply {
    const offer = planOf(exchange)?.errorMediaTypes ?? JSON_OFFER;
    const mediaType = offer.choose(exchange.header('accept')) ?? VENDOR_JSON;
    const { errors, language } = this.languages.translate(faults, exchange.header('accept-language'));
    const body = formatFor(exchange, mediaType).serialize({ errors }, exchange);
    return new Reply(faults[0]?.definition.status ?? 500, mediaType, body, language);
  }

  respond(exchange: Exchange, error: unknown): void {
    contextStorage
      .run(exchange, () => this.answer(exchange, mappedError(exchange, error)))
      .catch((failure: unknown) => this.abort(exchange, failure));
  }

  private async answer(exchange: Exchange, error: unknown): Promise<void> {
    // A span that middleware started gets the ids from the route's guard, which this request never met.
    if (!exchange.route) tagSpan(exchange);
    let faults = faultsOf(exchange, error);
    const validations = faults[0]?.definition.status === 400 ? failedValidations(exchange) : undefined;
    if (validations) {
      const found = (await validations).flatMap((each) =>
        faultsOfValidation({ ...each, error: mappedError(exchange, each.error) }),
      );
      if (found.length > 0) faults = error instanceof GuardiaError ? [...faults, ...found] : found;
    }
    const held = HeldResponse.of(exchange);
    if (exchange.rawResponse.headersSent || held?.isSent) return this.abort(exchange, error);
    if (held?.isCommitted) return this.abort(exchange, error, 'failed after its commit');
    faults = [...new Set([...(exchange.requestFaults ?? []), ...faults])];
    const status = faults[0]?.definition.status;
    faults = faults.filter((fault) => fault.definition.status === status).slice(0, MAX_FAULTS);
    logError(exchange, faults, error);
    this.debug.settle(exchange, faults[0]?.definition.reason);

    for (const name of SUCCESS_HEADERS) exchange.removeHeader(name);
    const wait = retryAfterSeconds(exchange, error);
    if (wait !== undefined || status === 429) {
      exchange.setHeader('Retry-After', String(wait && wait > 1 && wait < 2 ** 31 ? Math.ceil(wait) : 1));
    }
    exposeHeaders(exchange);
    this.sender.send(exchange, this.reply(exchange, faults));
  }

  /** Breaks the connection, so that a cut body never looks whole. */
  abort(exchange: Exchange, error: unknown, outcome?: string): void {
    logLateError(exchange, error, outcome);
    const isWhole = exchange.rawResponse.writableEnded || HeldResponse.of(exchange)?.isSent;
    if (!isWhole) breakConnection(exchange);
  }
}
