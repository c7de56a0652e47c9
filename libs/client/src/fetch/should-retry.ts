const TEMPORARY_STATUSES = [429, 502, 503, 504];
/** One document, as opposed to a stream such as NDJSON or a download. */
const DOCUMENT = /^(?:application|text)\/(?:vnd\.[\w.-]+\+)?(?:json|xml)\s*(?:;|$)/i;
const IN_PROGRESS = /(?:"reason"\s*:\s*"|<reason>)IDEMPOTENT_REQUEST_IN_PROGRESS["<]/;

/**
 * Waits for the whole of a JSON or XML body, and rejects if the connection breaks first. Otherwise the caller would
 * find that failure, and its own retry would have another key.
 */
export async function shouldRetry(response: Response): Promise<boolean> {
  const { status, headers } = response;
  // A stored answer would only come again.
  if (TEMPORARY_STATUSES.includes(status)) return headers.get('Idempotent-Replayed') !== 'true';
  if (status !== 409 && !DOCUMENT.test(headers.get('Content-Type') ?? '')) return false;
  const text = await response.clone().text();
  return status === 409 && IN_PROGRESS.test(text);
}

/** RFC 9110, 10.2.3: seconds, or a date. */
export function retryAfterMs({ headers }: Response): number {
  const value = headers.get('Retry-After')?.trim() ?? '';
  if (/^\d+(?:\.\d+)?$/.test(value)) return Number(value) * 1000;
  // The server's own clock, where it can be read, since the two may differ.
  const now = Date.parse(headers.get('Date') ?? '') || Date.now();
  return Math.max(0, Date.parse(value) - now || 0);
}
