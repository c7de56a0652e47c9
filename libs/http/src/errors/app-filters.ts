import type { Type } from '@nestjs/common';
import type { ApplicationConfig } from '@nestjs/core';
import { metadataOf, NEST } from '../routes/nest-metadata.js';
import type { Route } from '../routes/route.js';

function catches(filter: object, error: unknown): boolean {
  const type = typeof filter === 'function' ? filter : filter.constructor;
  const caught = metadataOf<Type[]>(NEST.caughtErrors, type) ?? [];
  return caught.length === 0 || caught.some((each) => error instanceof each);
}

/** Whether one of the app's exception filters gets an error before `own`, the library's, does. */
export function appFilterCatches(
  error: unknown,
  route: Route | undefined,
  config: ApplicationConfig,
  own: object,
): boolean {
  const filters = [
    ...config.getGlobalFilters(),
    ...config.getGlobalRequestFilters().map(({ metatype }) => metatype ?? Object),
    ...(route ? [route.controller, route.handler] : []).flatMap(
      (target) => metadataOf<object[]>(NEST.filters, target) ?? [],
    ),
  ];
  return filters.some((filter) => filter !== own && catches(filter, error));
}
