import type { Exchange } from '../exchange/exchange.js';

/** Adds the header names that a response's list does not have yet. */
export function mergeList(exchange: Exchange, header: string, names: readonly string[]): void {
  const present = new Set(
    exchange
      .responseHeader(header)
      ?.toLowerCase()
      .split(/\s*,\s*/),
  );
  const missing = names.filter((name) => !present.has(name.toLowerCase()));
  if (missing.length > 0) exchange.appendHeader(header, missing.join(', '));
}
