import { processWide } from '#core';
import { metadataOf } from '../routes/nest-metadata.js';

/** The keys under which @nestjs/swagger's decorators keep what they declare. */
export const SWAGGER = {
  responses: 'swagger/apiResponse',
  parameters: 'swagger/apiParameters',
  extraModels: 'swagger/apiExtraModels',
  consumes: 'swagger/apiConsumes',
  produces: 'swagger/apiProduces',
  properties: 'swagger/apiModelPropertiesArray',
} as const;

const originals = processWide('swagger-originals', () => new WeakMap<object, Map<string, unknown>>());

/** What the app itself declared on a handler, also after an earlier app in this process has rewritten it. */
export function declaredByApp<T>(key: string, handler: object): T | undefined {
  const known = originals.get(handler) ?? new Map<string, unknown>();
  originals.set(handler, known);
  if (!known.has(key)) known.set(key, metadataOf(key, handler));
  return known.get(key) as T | undefined;
}

export function rewrite<T>(
  key: string,
  handler: object,
  change: (declared: T | undefined) => T | undefined,
): void {
  Reflect.defineMetadata(key, change(declaredByApp<T>(key, handler)), handler);
}
