import type { Exchange } from '../exchange/exchange.js';

/** The request's media type in lower case, or empty. Clients add stray semicolons, so this is lenient. */
export function requestMediaType(exchange: Exchange): string {
  const header = exchange.header('content-type') ?? '';
  const end = header.indexOf(';');
  return (end === -1 ? header : header.slice(0, end)).trim().toLowerCase();
}

export function requestCharset(exchange: Exchange): string | undefined {
  return /;\s*charset\s*=\s*["']?([^"';\s]+)/i
    .exec(exchange.header('content-type') ?? '')?.[1]
    ?.toLowerCase();
}
