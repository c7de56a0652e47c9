import { positiveInteger, SetupError, type Caller } from '#core';
import type { HttpLimits, HttpOptions } from './http-options.js';
import { identifyByUser } from './identify.js';

/** The options that features read too, checked and with their defaults. */
export interface HttpSettings {
  readonly limits: Required<HttpLimits>;
  /** Goes before a path in links: `https://api.example.com`, or empty for relative links. */
  readonly publicOrigin: string;
  readonly identify: (request: never) => Caller | undefined;
  readonly mapError: HttpOptions['mapError'];
  readonly logIds: boolean;
  /** The request headers by which Nest picks a route's version. Filled in once `main.ts` has set them. */
  readonly routingHeaders: Set<string>;
}

function checkedOrigin(origin: string): string {
  const url = URL.canParse(origin) ? new URL(origin) : undefined;
  if (url && /^https?:$/.test(url.protocol) && !url.search && !url.hash && !url.username) {
    return url.href.replace(/\/+$/, '');
  }
  throw new SetupError(
    'GuardiaModule',
    `the option publicOrigin is "${origin}".`,
    'Use an address such as https://api.example.com.',
  );
}

export function httpSettings(options: HttpOptions): HttpSettings {
  const { limits = {}, publicOrigin, identify, mapError, logIds } = options;
  return {
    limits: {
      bodyBytes: positiveInteger('limits.bodyBytes', limits.bodyBytes ?? 1024 * 1024),
      bodyDepth: positiveInteger('limits.bodyDepth', limits.bodyDepth ?? 64),
      headerCount: positiveInteger('limits.headerCount', limits.headerCount ?? 16),
      headerBytes: positiveInteger('limits.headerBytes', limits.headerBytes ?? 256),
    },
    publicOrigin: publicOrigin ? checkedOrigin(publicOrigin) : '',
    identify: identify ?? identifyByUser(),
    mapError,
    logIds: logIds !== false,
    routingHeaders: new Set(),
  };
}
