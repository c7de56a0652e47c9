import type { Exchange } from '../exchange/exchange.js';

const opaque = (tag: string): string => tag.trim().replace(/^(?:W\/)?"(.*)"$/, '$1');

/** RFC 9110, section 13.2.2: `If-None-Match` compares weakly, and where it is present the date is not looked at. */
export function isNotModified(exchange: Exchange): boolean {
  if (exchange.method !== 'GET' && exchange.method !== 'HEAD') return false;
  const knownTags = exchange.header('if-none-match');
  if (knownTags) {
    const tag = exchange.responseHeader('etag');
    return knownTags === '*' || (tag !== undefined && knownTags.split(',').map(opaque).includes(opaque(tag)));
  }
  const since = exchange.header('if-modified-since');
  // An HTTP date ends in GMT. Other text would be read in this process's time zone.
  if (!since?.endsWith('GMT')) return false;
  return Date.parse(exchange.responseHeader('last-modified') ?? '') <= Date.parse(since);
}
