import { processWide } from '#core';
import { metadataOf } from './nest-metadata.js';

/** The keys under which @nestjs/swagger's decorators keep what they declare. */
export const SWAGGER = {
  operation: 'swagger/apiOperation',
  responses: 'swagger/apiResponse',
  parameters: 'swagger/apiParameters',
  extraModels: 'swagger/apiExtraModels',
  consumes: 'swagger/apiConsumes',
  produces: 'swagger/apiProduces',
  property: 'swagger/apiModelProperties',
  properties: 'swagger/apiModelPropertiesArray',
} as const;

/** For each handler, what the app declared under the keys that the library has rewritten. */
const originals = processWide('swagger-originals', () => new WeakMap<object, Map<string, unknown>>());

/** What the app itself declared on a handler, also after an app in this process has rewritten it. */
export function declaredByApp<T>(key: string, handler: object): T | undefined {
  const known = originals.get(handler);
  return known?.has(key) ? (known.get(key) as T | undefined) : metadataOf<T>(key, handler);
}

export function rewrite<T>(
  key: string,
  handler: object,
  change: (declared: T | undefined) => T | undefined,
): void {
  const declared = declaredByApp<T>(key, handler);
  originals.set(handler, (originals.get(handler) ?? new Map<string, unknown>()).set(key, declared));
  Reflect.defineMetadata(key, change(declared), handler);
}

/** Gives a copy of a handler only what the app declared, and keeps it from inheriting what is rewritten later. */
export function copyDeclared(handler: object, copy: object): void {
  for (const key of Object.values(SWAGGER)) {
    if (key !== SWAGGER.operation) Reflect.defineMetadata(key, declaredByApp(key, handler), copy);
  }
}

/** Undoes every `rewrite` of a handler. */
export function restoreDeclared(handler: object): void {
  for (const [key, declared] of originals.get(handler) ?? []) Reflect.defineMetadata(key, declared, handler);
  originals.delete(handler);
}
