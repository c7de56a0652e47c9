import type { OutgoingHttpHeaders } from 'node:http';

/** A finished response, before `debug` is added. Its other headers are on the exchange. */
export class Reply {
  constructor(
    readonly status: number,
    /** Absent together with `body`, as on a 204. */
    readonly contentType?: string,
    readonly body?: string,
    /** The language of an error's messages. */
    readonly language?: string,
  ) {}
}

/** A result that Nest sends in its own way: a `StreamableFile`, or the value of a route with no envelope. */
export class Unwrapped {
  constructor(readonly value: unknown) {}
}

/** A whole response that the app wrote itself, as with `response.json()`. Its headers are on the exchange. */
export class Written {
  constructor(
    readonly status: number,
    readonly body: Buffer,
    /** Those that were written with `body`. Middleware changes the exchange's when the response leaves. */
    readonly headers: OutgoingHttpHeaders = {},
  ) {}
}

/** What a route's steps pass outward. */
export type Outcome = Reply | Unwrapped | Written;
