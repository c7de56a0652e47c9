import { SetupError } from '#core';
import type { Exchange } from '../exchange/exchange.js';
import type { Route } from '../exchange/route.js';
import { mergeList } from './merge-list.js';

const VARY = ['Accept', 'Accept-Language', 'Authorization', 'X-Api-Key', 'X-Grd-Debug'];

/** What a route's `@Header('Cache-Control', …)` allows. */
export function cachePolicy(routeName: string, header: string | undefined): Route['cache'] {
  if (header === undefined || /\bno-(?:store|cache)\b/i.test(header)) return undefined;
  const ages = [...header.matchAll(/\b(?:max-age|s-maxage)="?(\d+)/gi)].map((match) => Number(match[1]));
  if (ages.length > 0) {
    const stale = [...header.matchAll(/\bstale-[a-z-]+="?(\d+)/gi)].map((match) => Number(match[1]));
    return { header, maxAgeSeconds: Math.max(...ages) + Math.max(0, ...stale) };
  }
  if (!/\b(?:public|private)\b/i.test(header)) return undefined;
  throw new SetupError(
    routeName,
    `Cache-Control "${header}" has no max-age, so a cache may keep the response for as long as it likes.`,
    `Write "${header}, max-age=60", or use no-store.`,
  );
}

/** Keeps a cache from giving one caller's, or one format's, response to another. */
export function varyIfCacheable(exchange: Exchange): void {
  const policy = exchange.responseHeader('cache-control');
  if (policy === undefined || policy === 'no-store') return;
  const names = [...VARY, ...exchange.settings.routingHeaders];
  mergeList(exchange, 'Vary', policy.includes('private') ? [...names, 'Cookie'] : names);
}
