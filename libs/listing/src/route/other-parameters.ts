import type { Type } from '@nestjs/common';
import { getMetadataStorage } from 'class-validator';
import { declaredByApp, routeArguments, SWAGGER, type Route } from '#http';
import type { ListOptions } from '../list-options.js';
import type { OtherParameters } from './declarations.js';

interface ApiParameter {
  readonly in?: string;
  readonly name?: string;
  readonly type?: unknown;
}

/** A name, or the class whose properties are the names. */
type Source = unknown;

function propertiesOf(type: Type): string[] {
  const rules = getMetadataStorage().getTargetValidationMetadatas(type, '', true, false);
  const documented = ((Reflect.getMetadata(SWAGGER.properties, type.prototype) ?? []) as string[]).map(
    (entry) => {
      const property = entry.slice(':'.length);
      return (
        (Reflect.getMetadata(SWAGGER.property, type.prototype, property) as ApiParameter)?.name ?? property
      );
    },
  );
  return [...rules.map((rule) => rule.propertyName), ...documented];
}

function queryArguments({ controller, methodName }: Route): Source[] {
  return routeArguments(controller, methodName)
    .filter(({ kind }) => kind === 'query')
    .map(({ name, type }) => (typeof name === 'string' ? name : type));
}

function apiQueries({ handler }: Route): Source[] {
  const parameters = declaredByApp<ApiParameter[]>(SWAGGER.parameters, handler) ?? [];
  return parameters.filter((parameter) => parameter.in === 'query').map(({ name, type }) => name || type);
}

function namesOf(source: Source): string[] {
  if (typeof source === 'string') return [source];
  return typeof source === 'function' && source.prototype ? propertiesOf(source as Type) : [];
}

/** What `@Query()`, `@ApiQuery()` and the `otherParameters` options of the app and the route name. */
export function otherParameters(
  route: Route,
  options: readonly ListOptions['otherParameters'][],
): OtherParameters {
  const sources = queryArguments(route);
  const fromArguments = sources.map(namesOf);
  const fromOptions = options.flatMap((option) => (option === 'any' ? [] : (option ?? [])));
  return {
    names: new Set([...fromArguments.flat(), ...apiQueries(route).flatMap(namesOf), ...fromOptions]),
    // A whole `@Query()` that declares no properties may read anything.
    open: options.includes('any') || fromArguments.some((names) => names.length === 0),
    hasDto: sources.some((source) => typeof source !== 'string' && namesOf(source).length > 0),
  };
}
