import type { Type } from '@nestjs/common';

/** Who writes a route's response: the library from the handler's `value`, or the handler through a Nest decorator. */
export type RouteOutput = 'value' | '@Res()' | '@Sse()' | '@Redirect()' | '@Render()';

/** Which of the library's three parts act on a route, through the module's options or because the app added them. */
export interface RouteParts {
  readonly interceptor: boolean;
  readonly pipe: boolean;
  readonly filter: boolean;
}

/** What is known of an HTTP handler at startup. */
export interface Route {
  /** `Controller.method`, for setup errors and logs. */
  readonly name: string;
  readonly controller: Type;
  readonly methodName: string;
  readonly handler: object;
  /** In upper case; `ALL` for `@All()`. */
  readonly method: string;
  /** The status of a success, unless the handler sets another. */
  readonly status: number;
  readonly output: RouteOutput;
  /** Whether the controller has a `host`, and so serves only some host names. */
  readonly hasHost: boolean;
  /** Whether the module's options apply to the route. With `optIn`, that takes one of the library's decorators. */
  readonly standard: boolean;
  readonly parts: RouteParts;
  /** Whether the route has `@NoEnvelope()`. */
  readonly optedOut: boolean;
  /** Whether the route declares that it returns something other than JSON. */
  readonly makesFile: boolean;
  /** Whether the handler's value is wrapped in `data`. */
  readonly enveloped: boolean;
  /** The `Cache-Control` that the route declares with `@Header`, if it allows caching. */
  readonly cache: { readonly header: string; readonly maxAgeSeconds: number } | undefined;
  /** Whether the handler has a `@Body()` parameter. */
  readonly takesBody: boolean;
  /** The class of its whole-body `@Body()` parameter. */
  readonly bodyType: Type | undefined;
  /** The handler's metadata under a key, or else the controller's. */
  metadata<T>(key: string | symbol): T | undefined;
}
