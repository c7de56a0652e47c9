import type { Type } from '@nestjs/common';
import { ApiProperty } from '@nestjs/swagger';
import { SetupError } from '#core';

export interface Documented {
  readonly type?: unknown;
  readonly isArray?: boolean;
  readonly items?: Documented;
  readonly additionalProperties?: Documented | boolean;
}

function readProperties(type: Type): Map<string, Documented> {
  const found = new Map<string, Documented>();
  // Swagger's CLI plugin writes one factory for each class of a hierarchy.
  for (let owner = type; owner?.prototype; owner = Object.getPrototypeOf(owner) as Type) {
    const factory = (owner as { _OPENAPI_METADATA_FACTORY?(): Record<string, Documented> })
      ._OPENAPI_METADATA_FACTORY;
    for (const [name, each] of Object.entries(factory?.() ?? {})) if (!found.has(name)) found.set(name, each);
  }
  const decorated = Reflect.getMetadata('swagger/apiModelPropertiesArray', type.prototype) as
    string[] | undefined;
  for (const name of decorated?.map((prefixed) => prefixed.slice(1)) ?? []) {
    found.set(name, {
      ...found.get(name),
      ...Reflect.getMetadata('swagger/apiModelProperties', type.prototype, name),
    });
  }
  return found;
}

let isChecked = false;

function checkMetadataKeys(): void {
  class Known {}
  ApiProperty({ type: Number })(Known.prototype, 'count');
  if ((isChecked = readProperties(Known).get('count')?.type === Number)) return;
  throw new SetupError(
    '@nestjs/swagger',
    'this version does not show what @ApiProperty() declares, and @Xml needs that to read a body.',
    'Install a version that nestjs-guardia supports.',
  );
}

/** What `@ApiProperty()` and Swagger's CLI plugin declare. Swagger has no public way to read it for one class. */
export function documentedProperties(type: Type): Map<string, Documented> {
  if (!isChecked) checkMetadataKeys();
  return readProperties(type);
}
