import type { Fault } from '#core';
import { HttpErrors } from '../errors/http.errors.js';
import type { Exchange } from '../exchange/exchange.js';

export function addRequestFaults(exchange: Exchange, faults: readonly Fault[] | undefined): void {
  if (faults?.length) (exchange.requestFaults ??= []).push(...faults);
}

/** A request that a serverless wrapper built has only the parsed headers. */
function rawHeadersOf({ rawRequest: { rawHeaders, headers } }: Exchange): readonly string[] {
  return rawHeaders?.length
    ? rawHeaders
    : Object.entries(headers).flatMap(([name, value]) => [name, String(value)]);
}

export function checkHeaderLimits(exchange: Exchange): void {
  const { headerCount, headerBytes } = exchange.settings.limits;
  // Node joins repeated headers, so they are counted as they came. It reads one character a byte.
  const rawHeaders = rawHeadersOf(exchange);
  let count = 0;
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const name = rawHeaders[index] as string;
    if (name[1] !== '-' || !/^x-grd-/i.test(name)) continue;
    if (++count > headerCount) {
      return addRequestFaults(exchange, HttpErrors.TOO_MANY_HEADERS({ limit: headerCount }).faults);
    }
    if ((rawHeaders[index + 1] as string).length > headerBytes) {
      addRequestFaults(
        exchange,
        HttpErrors.HEADER_TOO_LARGE({ name, limit: headerBytes }, { field: name }).faults,
      );
    }
  }
}

export function checkPath(exchange: Exchange): void {
  if (!exchange.url.includes('%')) return;
  try {
    decodeURIComponent(exchange.path);
  } catch {
    addRequestFaults(exchange, HttpErrors.MALFORMED_URL().faults);
  }
}
