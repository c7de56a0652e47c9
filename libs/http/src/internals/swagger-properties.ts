import type { Type } from '@nestjs/common';
import { SWAGGER } from './swagger-metadata.js';

export interface Documented {
  /** Its name on the wire, if that differs. */
  readonly name?: string;
  readonly type?: unknown;
  readonly isArray?: boolean;
  readonly items?: Documented;
  readonly additionalProperties?: Documented | boolean;
}

/** What `@ApiProperty()` and Swagger's CLI plugin declare. Swagger has no public way to read it for one class. */
export function documentedProperties(type: Type): Map<string, Documented> {
  const found = new Map<string, Documented>();
  // Swagger's CLI plugin writes one factory for each class of a hierarchy.
  for (let owner = type; owner?.prototype; owner = Object.getPrototypeOf(owner) as Type) {
    const factory = (owner as { _OPENAPI_METADATA_FACTORY?(): Record<string, Documented> })
      ._OPENAPI_METADATA_FACTORY;
    for (const [name, each] of Object.entries(factory?.() ?? {})) if (!found.has(name)) found.set(name, each);
  }
  const decorated = Reflect.getMetadata(SWAGGER.properties, type.prototype) as string[] | undefined;
  for (const name of decorated?.map((prefixed) => prefixed.slice(1)) ?? []) {
    found.set(name, {
      ...found.get(name),
      ...Reflect.getMetadata(SWAGGER.property, type.prototype, name),
    });
  }
  return found;
}
