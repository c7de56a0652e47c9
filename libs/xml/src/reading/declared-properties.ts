import type { Type } from '@nestjs/common';
import { getMetadataStorage } from 'class-validator';
import { nestedTypeOf, requestKeyOf } from '#core';
import { documentedProperties, type Documented } from '#http';

export interface Rule {
  readonly name?: string;
  readonly type: string;
  readonly each: boolean;
  readonly constraints?: readonly unknown[];
}

/** All that a DTO's decorators say of one property. */
export interface DeclaredProperty {
  /** Its name on the wire. */
  readonly key: string;
  readonly rules: readonly Rule[];
  /** What `@Type` makes of an object. `fields` may hold the value of its discriminator. */
  readonly transformed: (fields?: object) => ReturnType<typeof nestedTypeOf>;
  readonly documented: Documented;
  /** From TypeScript. It is `Object` for a union, and missing in a class made by `PartialType`. */
  readonly emitted: unknown;
}

export function declaredProperties(type: Type): DeclaredProperty[] {
  const rules = getMetadataStorage().getTargetValidationMetadatas(type, '', true, false);
  const documented = documentedProperties(type);
  return [...new Set([...rules.map((rule) => rule.propertyName), ...documented.keys()])].map((property) => ({
    key: requestKeyOf(type, property),
    rules: rules.filter((rule) => rule.propertyName === property),
    transformed: (fields) => nestedTypeOf(type, property, fields),
    documented: documented.get(property) ?? {},
    emitted: Reflect.getMetadata('design:type', type.prototype, property) as unknown,
  }));
}
