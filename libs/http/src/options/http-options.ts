import type { Caller, GuardiaError } from '#core';

export interface HttpLimits {
  /** The size of a JSON or XML body, compressed or not. Default: 1 MiB. */
  readonly bodyBytes?: number;
  /** How deep a JSON or XML body may nest. Default: 64. */
  readonly bodyDepth?: number;
  /** How many `X-Grd-*` headers a request may have. Default: 16. */
  readonly headerCount?: number;
  /** The size of each `X-Grd-*` header's value. Default: 256. */
  readonly headerBytes?: number;
}

export interface DebugOptions {
  /** Default: `open` when `NODE_ENV` is `development` or `test`, else `restricted`. */
  readonly mode?: 'open' | 'restricted';
  /** The scope that restricted mode asks for. Default: `guardia:debug`. */
  readonly scope?: string;
  /** The caller's scopes. Default: `scope`, `scopes` or `scp` of `request.user`, as a list or separated by spaces. */
  scopesOf?(request: unknown): readonly string[] | undefined;
  /** This instance's name in `debug`. Default: the host name. */
  readonly instance?: string;
}

export interface ValidationOptions {
  /** What happens to a body's properties that its DTO does not declare. Default: `refuse`. */
  readonly unknownProperties?: 'refuse' | 'strip' | 'keep';
}

export interface HttpOptions {
  /** `false` leaves handlers' values unwrapped, except on routes that ask for the envelope. */
  readonly envelope?: boolean;
  /** `false` leaves the app's errors to Nest. Errors from `defineErrors` keep their form. */
  readonly exceptionFilter?: boolean;
  /**
   * Turns anything that was thrown into errors from `defineErrors`. Return `undefined` for the usual handling. It is
   * called once for each error, and not for those that are already declared errors.
   */
  mapError?(error: unknown): GuardiaError | readonly GuardiaError[] | undefined;
  /** `false` checks no DTOs. They are also left alone where the app has a `ValidationPipe` of its own. */
  readonly validation?: boolean | ValidationOptions;
  /** `true` applies the standard only to routes with `@UseGuardia()`, another decorator of this library or one of its parts. */
  readonly optIn?: boolean;
  /** Names the caller, after the guards have run. Default: the tenant and the id of `request.user`. */
  identify?(request: unknown): Caller | undefined;
  /** Keeps a valid `X-Grd-Trace-Id` of the request. Set it only behind a gateway that writes that header. */
  readonly trustTraceId?: boolean;
  /** Makes links absolute, such as `https://api.example.com`. `Host` is never trusted. */
  readonly publicOrigin?: string;
  /** More languages, or other wording: messages by language tag, then by the error's name. */
  readonly languages?: Readonly<Record<string, Readonly<Record<string, string>>>>;
  /** `false` keeps the request's ids out of the lines of Nest's `ConsoleLogger`. */
  readonly logIds?: boolean;
  readonly debug?: DebugOptions;
  readonly limits?: HttpLimits;
}
