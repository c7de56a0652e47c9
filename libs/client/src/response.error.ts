import type { ErrorItem } from './envelope.js';

/** The server answered with an error, or with something that is not what was asked for. */
export class GuardiaResponseError extends Error {
  override readonly name = 'GuardiaResponseError';
  readonly status: number;
  /** Of the first error. `undefined` if the body has none, as when a proxy answered. */
  readonly code: string | undefined;
  readonly reason: string | undefined;
  /** The `X-Grd-Trace-Id`, which finds the request in the server's log. */
  readonly traceId: string | undefined;

  constructor(
    message: string,
    response: Pick<Response, 'status' | 'headers'>,
    readonly errors: readonly ErrorItem[] = [],
  ) {
    super(message);
    this.status = response.status;
    this.code = errors[0]?.code;
    this.reason = errors[0]?.reason;
    this.traceId = response.headers.get('X-Grd-Trace-Id') ?? undefined;
  }
}
