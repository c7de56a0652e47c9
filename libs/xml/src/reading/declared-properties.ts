import type { Type } from '@nestjs/common';
import { defaultMetadataStorage } from 'class-transformer/cjs/storage.js';
import { getMetadataStorage } from 'class-validator';

export interface Rule {
  readonly name?: string;
  readonly type: string;
  readonly each: boolean;
  readonly constraints?: readonly unknown[];
}

export interface Documented {
  readonly type?: unknown;
  readonly isArray?: boolean;
  readonly items?: Documented;
  readonly additionalProperties?: Documented | boolean;
}

/** All that a DTO's decorators say of one property. */
export interface DeclaredProperty {
  /** Its name on the wire. */
  readonly key: string;
  readonly rules: readonly Rule[];
  /** From `@Type`: the class, then the subtypes of its discriminator. */
  readonly classes: readonly unknown[];
  readonly documented: Documented;
  /** From TypeScript. It is `Object` for a union, and missing in a class made by `PartialType`. */
  readonly emitted: unknown;
}

function documentedProperties(type: Type): Map<string, Documented> {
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

function transformClasses(type: Type, property: string): unknown[] {
  const declared = defaultMetadataStorage.findTypeMetadata(type, property);
  const subTypes = declared?.options?.discriminator?.subTypes ?? [];
  const base: unknown = declared?.typeFunction?.({ newObject: {}, object: {}, property });
  return [base, ...subTypes.map(({ value }) => value)].filter((each) => each && each !== Object);
}

export function declaredProperties(type: Type): DeclaredProperty[] {
  const rules = getMetadataStorage().getTargetValidationMetadatas(type, '', true, false);
  const documented = documentedProperties(type);
  return [...new Set([...rules.map((rule) => rule.propertyName), ...documented.keys()])].map((property) => ({
    key: defaultMetadataStorage.findExposeMetadata(type, property)?.options.name ?? property,
    rules: rules.filter((rule) => rule.propertyName === property),
    classes: transformClasses(type, property),
    documented: documented.get(property) ?? {},
    emitted: Reflect.getMetadata('design:type', type.prototype, property) as unknown,
  }));
}
