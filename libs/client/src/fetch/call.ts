import { addIdempotencyKey } from './idempotency-key.js';

type FetchArguments = Parameters<typeof fetch>;
type Body = RequestInit['body'];

const READS = ['GET', 'HEAD', 'OPTIONS'];

/** Reading a stream uses it up, and the caller may reuse a buffer while a retry waits. */
async function repeatableBody(body: Body, headers: Headers, signal: AbortSignal | undefined): Promise<Body> {
  if (!body || typeof body === 'string' || body instanceof Blob || body instanceof FormData) return body;
  const source = new Response(body);
  const type = source.headers.get('Content-Type');
  if (type && !headers.has('Content-Type')) headers.set('Content-Type', type);
  return new Response(source.body?.pipeThrough(new TransformStream(), { signal })).arrayBuffer();
}

/** One call of `fetch`, which has the same `Idempotency-Key` in all its attempts. */
export class Call {
  readonly method: string;
  readonly url: string;
  readonly isWrite: boolean;
  readonly signal: AbortSignal | undefined;
  private readonly input: FetchArguments[0];
  private readonly init: RequestInit;
  private readonly headers: Headers;

  constructor(
    /** Kept, because in Node a Request's signal no longer aborts once the Request has been garbage-collected. */
    readonly original: FetchArguments[0],
    init: RequestInit = {},
  ) {
    if (original instanceof Request) {
      const request = new Request(original, init);
      const { referrer, referrerPolicy } = request;
      // The copies for each attempt are not kept, so their own signals cannot be relied on.
      const signal = init.signal === undefined ? original.signal : init.signal;
      this.init = { referrer, referrerPolicy, ...init, signal, headers: undefined, body: undefined };
      [this.input, this.url, this.headers] = [request, request.url, request.headers];
    } else {
      [this.url, this.headers] = [String(original), new Headers(init.headers)];
      [this.input, this.init] = [this.url, { ...init, headers: this.headers }];
    }
    this.method = (init.method ?? (original instanceof Request ? original.method : 'GET')).toUpperCase();
    this.signal = this.init.signal ?? undefined;
    this.isWrite = !READS.includes(this.method);
    if (this.isWrite) addIdempotencyKey(this.headers);
  }

  async keepBodyForRetries(): Promise<void> {
    this.init.body = await repeatableBody(this.init.body, this.headers, this.signal);
  }

  argumentsOfAttempt(isLast: boolean): FetchArguments {
    return [this.input instanceof Request && !isLast ? this.input.clone() : this.input, { ...this.init }];
  }
}
