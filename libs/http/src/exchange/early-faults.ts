import type { Fault } from '#core';
import { HttpErrors } from '../errors/http.errors.js';
import type { Exchange } from './exchange.js';

export function addEarlyFaults(exchange: Exchange, faults: readonly Fault[] | undefined): void {
  if (faults?.length) (exchange.earlyFaults ??= []).push(...faults);
}

export function checkHeaderLimits(exchange: Exchange): void {
  const { headerCount, headerBytes } = exchange.settings.limits;
  // Node joins repeated headers, so they are counted as they came. It reads one character a byte.
  const { rawHeaders } = exchange.rawRequest;
  let count = 0;
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const name = rawHeaders[index] as string;
    if (name[1] !== '-' || !/^x-grd-/i.test(name)) continue;
    if (++count > headerCount) {
      return addEarlyFaults(exchange, HttpErrors.TOO_MANY_HEADERS({ limit: headerCount }).faults);
    }
    if ((rawHeaders[index + 1] as string).length > headerBytes) {
      addEarlyFaults(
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
    addEarlyFaults(exchange, HttpErrors.MALFORMED_URL().faults);
  }
}
