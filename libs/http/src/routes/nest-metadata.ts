import type { Type } from '@nestjs/common';

/** Nest's metadata keys. The file that exports them moved between Nest 11 and 12; the keys did not. */
export const NEST = {
  path: 'path',
  host: 'host',
  method: 'method',
  status: '__httpCode__',
  headers: '__headers__',
  arguments: '__routeArguments__',
  passthrough: '__responsePassthrough__',
  redirect: '__redirect__',
  render: '__renderTemplate__',
  sse: '__sse__',
  pipes: '__pipes__',
  guards: '__guards__',
  interceptors: '__interceptors__',
} as const;

/** Nest's numbers for the kinds of parameter. */
const KINDS: Readonly<Record<string, RouteArgument['kind']>> = {
  1: 'response',
  2: 'next',
  3: 'body',
  4: 'query',
  5: 'param',
};

export interface RouteArgument {
  readonly kind: 'response' | 'next' | 'body' | 'query' | 'param' | undefined;
  /** What `@Query('name')` picks. */
  readonly name: unknown;
  readonly type: Type | undefined;
  /** The Standard Schema of `@Body({ schema })` and its kin. */
  readonly schema: unknown;
  /** Nest's own list. */
  readonly pipes: unknown[];
}

export function metadataOf<T>(key: string | symbol, target: object): T | undefined {
  return Reflect.getMetadata(key, target) as T | undefined;
}

/** Adds a guard or an interceptor to a controller or a handler, unless an earlier app of the process did. */
export function addEnhancer(key: string, target: object, enhancer: object, place: 'first' | 'last'): void {
  const present = metadataOf<unknown[]>(key, target) ?? [];
  if (present.includes(enhancer)) return;
  Reflect.defineMetadata(key, place === 'first' ? [enhancer, ...present] : [...present, enhancer], target);
}

export function routeArguments(controller: Type, methodName: string): RouteArgument[] {
  type Declared = Record<string, { index: number; data?: unknown; schema?: unknown; pipes?: unknown[] }>;
  const declared = (Reflect.getMetadata(NEST.arguments, controller, methodName) ?? {}) as Declared;
  const types = (Reflect.getMetadata('design:paramtypes', controller.prototype as object, methodName) ??
    []) as Type[];
  return Object.entries(declared).map(([key, { index, data, schema, pipes = [] }]) => ({
    kind: KINDS[key.slice(0, key.indexOf(':'))],
    name: data,
    type: types[index],
    schema,
    pipes,
  }));
}

/** The value of a route's `@Header(name, …)`, if it is fixed. */
export function declaredHeader(handler: object, lowerCaseName: string): string | undefined {
  const headers = metadataOf<{ name: string; value: unknown }[]>(NEST.headers, handler);
  const value = headers?.findLast(({ name }) => name.toLowerCase() === lowerCaseName)?.value;
  return typeof value === 'string' ? value : undefined;
}
