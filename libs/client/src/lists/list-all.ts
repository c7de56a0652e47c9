import { createGuardiaFetch } from '../fetch/create-guardia-fetch.js';
import { GuardiaResponseError } from '../response.error.js';
import { fetchPage } from './fetch-page.js';

/** `headers`, `signal` and the other options of `fetch` apply to every page. */
export interface ListAllOptions extends Omit<RequestInit, 'method' | 'body'> {
  /** Default: `createGuardiaFetch()`, which retries temporary failures. */
  readonly fetch?: typeof fetch;
}

/** The URL may be relative. Its other parameters keep their spelling. */
function withParameter(url: string, name: string, value: string): string {
  const [, path, query = ''] = /^([^?#]*)(?:\?([^#]*))?/.exec(url) as RegExpExecArray;
  const others = query.split('&').filter((pair) => pair && !new URLSearchParams(pair).has(name));
  return `${path}?${[...others, `${name}=${encodeURIComponent(value)}`].join('&')}`;
}

/**
 * Every item of a list, page by page as the loop asks for them. A failure is thrown, and never looks like the end.
 * Each page is asked of `url` itself, never of a link, so credentials stay on its origin.
 */
export async function* listAll<Item = unknown>(
  url: string | URL,
  options: ListAllOptions = {},
): AsyncGenerator<Item, void, undefined> {
  const { fetch: send = createGuardiaFetch(), ...init } = options;
  const headers = new Headers(init.headers);
  if (!headers.has('Accept')) headers.set('Accept', 'application/json');
  const first = String(url);

  for (let current = first; ;) {
    init.signal?.throwIfAborted();
    const { items, next, response } = await fetchPage(send, current, { ...init, headers });
    const following = next && withParameter(first, ...next);
    if (following === current) {
      const message =
        'The server sent the same page again. Check that no cache or proxy drops the query string.';
      throw new GuardiaResponseError(message, response);
    }
    yield* items as Item[];
    if (!following) return;
    current = following;
  }
}
