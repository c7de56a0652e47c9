import type { Type } from '@nestjs/common';
import type { DeclaredError } from '#core';
import { BodyErrors } from '../errors/body.errors.js';
import { DebugErrors } from '../errors/debug.errors.js';
import { API_ERRORS } from '../decorators/api-errors.decorator.js';
import { generalError } from '../errors/general-error.js';
import { HttpErrors } from '../errors/http.errors.js';
import { metadataOf, routeArguments } from '../internals/nest-metadata.js';
import type { RoutePlan } from '../routes/route-plan.js';
import { rulesOf } from '../validation/dto-rules.js';
import type { HeaderDocs, ParameterDocs } from '../routes/operation-docs.js';
import { documentedProperties } from '../internals/swagger-properties.js';

export const textHeader = (description: string, required = false): HeaderDocs => ({
  description,
  schema: { type: 'string' },
  required,
});

export const RESPONSE_HEADERS = {
  'X-Grd-Trace-Id': textHeader('A new UUIDv7 that names this request in the logs.', true),
  'X-Grd-Correlation-Id': textHeader('The UUID that was sent, or a new one.', true),
  'Cache-Control': textHeader('no-store, unless the route allows caching.', true),
  'Content-Language': textHeader('The language of error messages.'),
};

export const ENTITY_HEADERS = {
  ETag: textHeader('The version of the entity.'),
  'Last-Modified': textHeader('When the entity last changed.'),
};

export const CONDITIONAL_PARAMETERS: ParameterDocs[] = [
  {
    name: 'If-None-Match',
    in: 'header',
    ...textHeader('An ETag. If it is still current, the response is 304.'),
  },
  {
    name: 'If-Modified-Since',
    in: 'header',
    ...textHeader('An HTTP date. With no change since, the response is 304.'),
  },
];

export function standardParameters(languages: readonly string[]): ParameterDocs[] {
  return [
    {
      name: 'X-Grd-Correlation-Id',
      in: 'header',
      ...textHeader('A UUID that ties several requests together. It is echoed.'),
    },
    {
      name: 'X-Grd-Debug',
      in: 'header',
      description: 'Adds `debug` to the body.',
      schema: { type: 'boolean' },
    },
    {
      name: 'Accept-Language',
      in: 'header',
      ...textHeader(`The language of error messages: ${languages.join(', ')}.`),
    },
  ];
}

export function standardErrors(
  { route, checksAccept }: RoutePlan,
  restrictedDebug: boolean,
): DeclaredError[] {
  const kinds = routeArguments(route.controller, route.methodName).map(({ kind }) => kind);
  const takesInput = kinds.some((kind) => kind === 'body' || kind === 'query' || kind === 'param');
  const { MALFORMED_JSON, PAYLOAD_TOO_DEEP, PAYLOAD_TOO_LARGE, UNSUPPORTED_MEDIA_TYPE } = BodyErrors;
  const debugErrors = [
    DebugErrors.INVALID_DEBUG_HEADER_VALUE,
    ...(restrictedDebug ? [DebugErrors.DEBUG_NOT_ALLOWED, DebugErrors.DEBUG_RATE_LIMITED] : []),
  ];
  return [
    ...[route.handler, route.controller].flatMap(
      (target) => metadataOf<DeclaredError[]>(API_ERRORS, target) ?? [],
    ),
    ...rulesOf(route.bodyType).flatMap(({ context }) => (context?.error?.definition ? [context.error] : [])),
    ...(takesInput ? [HttpErrors.INVALID_PARAMETER_FORMAT] : []),
    ...(route.takesBody ? [MALFORMED_JSON, PAYLOAD_TOO_DEEP, PAYLOAD_TOO_LARGE, UNSUPPORTED_MEDIA_TYPE] : []),
    ...(checksAccept === 'never' ? [] : [HttpErrors.NOT_ACCEPTABLE]),
    ...(route.parts.interceptor ? debugErrors : []),
    { definition: generalError(500) },
  ];
}

/** Whether a class declares the time of its last change, by a decorator or through the Swagger CLI plugin. */
export function isEntityType(type: unknown): boolean {
  if (typeof type !== 'function') return false;
  const properties = documentedProperties(type as Type);
  return properties.has('updated_at') || properties.has('updatedAt');
}
