import type { Type } from '@nestjs/common';
import type { ModulesContainer } from '@nestjs/core';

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
  filters: '__exceptionFilters__',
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
  /** The Standard Schema of `@Body({ schema })`. */
  readonly schema: unknown;
  /** Nest's own list, not a copy. */
  readonly pipes: unknown[];
}

export function metadataOf<T>(key: string | symbol, target: object): T | undefined {
  return Reflect.getMetadata(key, target) as T | undefined;
}

/** The classes and instances that `@UseInterceptors()`, `@UsePipes()` or `@UseFilters()` put on the targets. */
export function enhancersOf(kind: 'interceptors' | 'pipes' | 'filters', ...targets: object[]): unknown[] {
  return targets.flatMap((target) => metadataOf<unknown[]>(NEST[kind], target) ?? []);
}

/** Like `@UseInterceptors()`, but moves the interceptor to the end if an earlier app of the process added it. */
export function useAsLastInterceptor(handler: object, interceptor: object): void {
  const others = enhancersOf('interceptors', handler).filter((each) => each !== interceptor);
  Reflect.defineMetadata(NEST.interceptors, [...others, interceptor], handler);
}

export interface ControllerInstance {
  readonly type: Type;
  readonly instance: Readonly<Record<string, { readonly name: string } | undefined>> | undefined;
}

/** What `DiscoveryService.getControllers()` returns, without a module to import for it. */
export function controllersOf(modules: ModulesContainer): ControllerInstance[] {
  const wrappers = [...modules.values()].flatMap((module) => [...module.controllers.values()]);
  return wrappers.flatMap(({ metatype, instance }) =>
    metatype ? [{ type: metatype as Type, instance: instance as ControllerInstance['instance'] }] : [],
  );
}

/** The class that has a method's parameter metadata. A mixin helper copies `constructor` along with the methods. */
export function parametersHostOf(controller: Type, methodName: string): Type {
  const prototype = controller.prototype as Record<string, unknown>;
  const declaring = prototype.constructor as Type;
  const isSameMethod = (declaring.prototype as Record<string, unknown>)[methodName] === prototype[methodName];
  return isSameMethod ? declaring : controller;
}

export function routeArguments(controller: Type, methodName: string): RouteArgument[] {
  type Declared = Record<string, { index: number; data?: unknown; schema?: unknown; pipes?: unknown[] }>;
  const host = parametersHostOf(controller, methodName);
  const declared = (Reflect.getMetadata(NEST.arguments, host, methodName) ?? {}) as Declared;
  const types = (Reflect.getMetadata('design:paramtypes', host.prototype as object, methodName) ??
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
