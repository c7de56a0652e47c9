import type { ErrorEnvelope } from '../envelope.js';
import { GuardiaResponseError } from '../response.error.js';
import { readPage, type ListPage } from './read-page.js';

const MAX_REDIRECTS = 5;

/** On a redirect to another origin, `fetch` removes `Authorization` but would send on a header such as `X-Api-Key`. */
async function fetchWithinOrigin(send: typeof fetch, url: string, init: RequestInit): Promise<Response> {
  for (let redirects = 0; ; redirects++) {
    const response = await send(url, { ...init, redirect: init.redirect ?? 'manual' });
    const location = response.status >= 300 && response.status < 400 && response.headers.get('Location');
    // A browser does not show where a redirect leads.
    if (!location && response.type !== 'opaqueredirect') return response;
    response.body?.cancel().catch(() => undefined);
    const from = response.url || url;
    const target = location ? new URL(location, from) : undefined;
    if (!target || target.origin !== new URL(from).origin || redirects === MAX_REDIRECTS) {
      const message =
        "The list was redirected, and your headers might have gone to another origin. Use its final URL, or set redirect: 'follow'.";
      throw new GuardiaResponseError(message, response);
    }
    url = target.href;
  }
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function errorOf(response: Response, body: unknown): GuardiaResponseError {
  const sent = (body as Partial<ErrorEnvelope> | null | undefined)?.errors;
  const errors = Array.isArray(sent) ? (sent as ErrorEnvelope['errors']) : [];
  const message = errors[0]?.message ?? `The request for a page failed with the status ${response.status}.`;
  return new GuardiaResponseError(message, response, errors);
}

/** Returns a page that can be trusted to say whether it is the last one, or throws. */
export async function fetchPage(
  send: typeof fetch,
  url: string,
  init: RequestInit,
): Promise<ListPage & { response: Response }> {
  const response = await fetchWithinOrigin(send, url, init);
  const body = parseJson(await response.text());
  if (!response.ok) throw errorOf(response, body);
  const page = readPage(body, response.headers);
  if (page) return { ...page, response };
  const message = 'The response is not a JSON list in the guardia, aip, offset or prefixed convention.';
  throw new GuardiaResponseError(message, response);
}
