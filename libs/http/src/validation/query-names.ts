import type { Type } from '@nestjs/common';
import { requestKeyOf } from '#core';
import type { Route } from '../exchange/route.js';
import { routeArguments, type RouteArgument } from '../internals/nest-metadata.js';
import { declaredByApp, SWAGGER } from '../internals/swagger-metadata.js';
import { documentedProperties } from '../internals/swagger-properties.js';
import type { RouteStep } from '../routes/route-feature.js';
import type { QueryNames } from '../routes/route-plan.js';
import { rulesOf } from './dto-rules.js';
import { inputTypeOf } from './schema/input-type.js';

function namesOf(source: unknown): string[] {
  if (typeof source === 'string') return [source];
  if (typeof source !== 'function' || !source.prototype) return [];
  const type = source as Type;
  const ruled = rulesOf(type).map(({ propertyName }) => requestKeyOf(type, propertyName));
  return [...ruled, ...Array.from(documentedProperties(type), ([property, { name }]) => name ?? property)];
}

/** `undefined` for a schema or a class that does not tell its names. */
function namesOfArgument({ name, type, schema }: RouteArgument): string[] | undefined {
  if (typeof name === 'string') return [name];
  if (!schema && (!type || type === Object)) return [];
  const names = schema ? inputTypeOf(schema)?.propertyNames : namesOf(type);
  return names?.length ? names : undefined;
}

/** `undefined` if the library reads none of the route's query parameters. */
export function queryNames(route: Route, steps: readonly RouteStep[]): QueryNames | undefined {
  if (!route.parts.pipe && !steps.some((step) => step.queryParameters)) return undefined;
  const ofArguments = routeArguments(route.controller, route.methodName)
    .filter(({ kind }) => kind === 'query')
    .map(namesOfArgument);
  const documented = declaredByApp<{ in?: string; name?: string; type?: unknown }[]>(
    SWAGGER.parameters,
    route.handler,
  );
  const bound = ofArguments.flatMap((names) => names ?? []);
  const others = [
    ...(documented ?? []).flatMap((each) => (each.in === 'query' ? namesOf(each.name || each.type) : [])),
    ...steps.flatMap((step) => step.queryParameters ?? []),
  ];
  return {
    bound: new Set(bound),
    declared: new Set([...bound, ...others]),
    open: ofArguments.includes(undefined),
  };
}
