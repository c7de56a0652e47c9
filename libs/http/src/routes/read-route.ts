import { RequestMethod, type Type } from '@nestjs/common';
import { NO_ENVELOPE } from '../decorators/no-envelope.decorator.js';
import { cachePolicy } from '../headers/caching.js';
import type { HttpOptions } from '../http-options.js';
import { isJsonType } from '../replies/json.format.js';
import { ADOPTED } from './guardia-decorator.js';
import { declaredHeader, metadataOf, NEST, routeArguments, type RouteArgument } from './nest-metadata.js';
import type { Route, RouteOutput } from './route.js';

function outputOf(controller: Type, methodName: string, handler: object, args: RouteArgument[]): RouteOutput {
  if (metadataOf(NEST.sse, handler)) return '@Sse()';
  if (metadataOf(NEST.redirect, handler)) return '@Redirect()';
  if (metadataOf(NEST.render, handler)) return '@Render()';
  const takesResponse = args.some(({ kind }) => kind === 'response' || kind === 'next');
  return takesResponse && !Reflect.getMetadata(NEST.passthrough, controller, methodName) ? '@Res()' : 'value';
}

/** `undefined` for a method that is no HTTP handler, or that the app keeps outside the standard. */
export function readRoute(controller: Type, methodName: string, options: HttpOptions): Route | undefined {
  const handler = (controller.prototype as Record<string, object>)[methodName] as object;
  if (metadataOf(NEST.path, handler) === undefined) return undefined;
  const metadata = <T>(key: string | symbol): T | undefined =>
    metadataOf<T>(key, handler) ?? metadataOf<T>(key, controller);
  const adopted = metadata<boolean>(ADOPTED) === true;
  if (options.optIn && !adopted) return undefined;

  const name = `${controller.name}.${methodName}`;
  const method = RequestMethod[metadataOf<RequestMethod>(NEST.method, handler) ?? RequestMethod.GET];
  const args = routeArguments(controller, methodName);
  const output = outputOf(controller, methodName, handler, args);
  const ownType = declaredHeader(handler, 'content-type');
  const wrappable = output === 'value' && (ownType === undefined || isJsonType(ownType));
  return {
    name,
    controller,
    methodName,
    handler,
    method,
    status: metadataOf<number>(NEST.status, handler) ?? (method === 'POST' ? 201 : 200),
    output,
    hasHost: Boolean(metadataOf(NEST.host, controller)),
    enveloped: wrappable && !metadata(NO_ENVELOPE) && (options.envelope !== false || adopted),
    cache: cachePolicy(name, declaredHeader(handler, 'cache-control')),
    takesBody: args.some(({ kind }) => kind === 'body'),
    bodyType: args.find((argument) => argument.kind === 'body' && argument.name === undefined)?.type,
    metadata,
  };
}
