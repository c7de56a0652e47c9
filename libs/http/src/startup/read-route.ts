import { RequestMethod, StreamableFile, type Type } from '@nestjs/common';
import { declarationsOf } from '../decorators/declarations.js';
import { ADOPTED } from '../decorators/guardia-decorator.js';
import { NO_ENVELOPE } from '../decorators/no-envelope.decorator.js';
import type { Route, RouteOutput, RouteParts } from '../exchange/route.js';
import { cachePolicy } from '../headers/caching.js';
import { ownerOf } from '../internals/handler-wrapper.js';
import {
  declaredHeader,
  enhancersOf,
  metadataOf,
  NEST,
  parametersHostOf,
  routeArguments,
  type RouteArgument,
} from '../internals/nest-metadata.js';
import { SWAGGER } from '../internals/swagger-metadata.js';
import { isJsonType } from '../negotiation/media-types.js';
import type { HttpOptions } from '../options/http-options.js';
import { partsAmong } from '../routes/parts.js';

export function handlerOf(controller: Type, methodName: string): { readonly name: string } {
  return (controller.prototype as Record<string, object>)[methodName] as { name: string };
}

/** Reads a method's metadata, or else its controller's. It also finds what a wrapping decorator did not copy. */
export function metadataReader(controller: Type, methodName: string): Route['metadata'] {
  const handler = handlerOf(controller, methodName);
  const declared = declarationsOf(ownerOf(controller.prototype as object, methodName), methodName);
  return <T>(key: string | symbol) =>
    metadataOf<T>(key, handler) ??
    (declared.get(key as string) as T | undefined) ??
    metadataOf<T>(key, controller);
}

function outputOf(controller: Type, methodName: string, handler: object, args: RouteArgument[]): RouteOutput {
  if (metadataOf(NEST.sse, handler)) return '@Sse()';
  if (metadataOf(NEST.redirect, handler)) return '@Redirect()';
  if (metadataOf(NEST.render, handler)) return '@Render()';
  const takesResponse = args.some(({ kind }) => kind === 'response' || kind === 'next');
  return takesResponse &&
    !Reflect.getMetadata(NEST.passthrough, parametersHostOf(controller, methodName), methodName)
    ? '@Res()'
    : 'value';
}

function makesFile(controller: Type, methodName: string, produced: readonly string[] = []): boolean {
  const returned: unknown = Reflect.getMetadata(
    'design:returntype',
    controller.prototype as object,
    methodName,
  );
  return returned === StreamableFile || produced.some((type) => !isJsonType(type));
}

/**
 * `undefined` for a route that the library leaves alone.
 * @param globalEnhancers Those that the app itself added.
 */
export function readRoute(
  controller: Type,
  methodName: string,
  options: HttpOptions,
  globalEnhancers: readonly unknown[],
): Route | undefined {
  const handler = handlerOf(controller, methodName);
  const metadata = metadataReader(controller, methodName);
  const args = routeArguments(controller, methodName);
  const adopted = metadata(ADOPTED) === true;
  const standard = adopted || !options.optIn;
  const added = partsAmong([
    ...globalEnhancers,
    ...(['interceptors', 'pipes', 'filters'] as const).flatMap((kind) =>
      enhancersOf(kind, controller, handler),
    ),
    ...args.flatMap(({ pipes }) => pipes),
  ]);
  const parts: RouteParts = {
    interceptor: added.interceptor || standard,
    pipe: added.pipe || (standard && options.validation !== false),
    filter: added.filter || (standard && options.exceptionFilter !== false),
  };
  if (!parts.interceptor && !parts.pipe && !parts.filter) return undefined;

  const name = `${controller.name}.${methodName}`;
  const method = RequestMethod[metadataOf<RequestMethod>(NEST.method, handler) ?? RequestMethod.GET];
  const output = outputOf(controller, methodName, handler, args);
  const ownType = declaredHeader(handler, 'content-type');
  const optedOut = metadata(NO_ENVELOPE) === true;
  const wrappable = output === 'value' && (ownType === undefined || isJsonType(ownType)) && !optedOut;
  return {
    name,
    controller,
    methodName,
    // The method may be wrapped after the features have read the route.
    get handler() {
      return handlerOf(controller, methodName);
    },
    method,
    status: metadataOf<number>(NEST.status, handler) ?? (method === 'POST' ? 201 : 200),
    output,
    hasHost: Boolean(metadataOf(NEST.host, controller)),
    standard,
    parts,
    optedOut,
    makesFile: makesFile(controller, methodName, metadata(SWAGGER.produces)),
    enveloped: wrappable && (added.interceptor || adopted || (standard && options.envelope !== false)),
    cache: parts.interceptor ? cachePolicy(name, declaredHeader(handler, 'cache-control')) : undefined,
    takesBody: args.some(({ kind }) => kind === 'body'),
    bodyType: args.find((argument) => argument.kind === 'body' && argument.name === undefined)?.type,
    metadata,
  };
}
