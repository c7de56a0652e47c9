import type { Type } from '@nestjs/common';
import { isRecord, requestKeyOf } from '#core';
import { rulesByProperty } from '../dto-rules.js';

export type Fields = Record<string, unknown>;

/** The DTOs at one place of a request, such as all its `lines`, and the objects that were sent there. */
export interface DtoGroup {
  readonly dtos: readonly Fields[];
  /** Not matched one to one, since a `@Transform` may sort or filter a list. */
  readonly sent: readonly unknown[];
}

function itemsOf(value: unknown): unknown[] {
  if (Array.isArray(value) || value instanceof Set) return [...(value as unknown[])].flatMap(itemsOf);
  return value instanceof Map ? [...value.values()].flatMap(itemsOf) : [value];
}

function nestedProperties(type: unknown): string[] {
  const properties = [...rulesByProperty(type)];
  return properties.flatMap(([name, rules]) =>
    rules.some(({ type }) => type === 'nestedValidation') ? name : [],
  );
}

/** A DTO and all that `@ValidateNested()` leads to. The DTOs of one group have one class. */
export function* dtoGroups(values: readonly unknown[], sent: readonly unknown[]): Generator<DtoGroup> {
  const records = values.filter(isRecord);
  for (const type of new Set(records.map(({ constructor }) => constructor))) {
    if (rulesByProperty(type).size === 0) continue;
    const dtos = records.filter(({ constructor }) => constructor === type);
    yield { dtos, sent };
    for (const property of nestedProperties(type)) {
      const key = requestKeyOf(type as Type, property);
      const isMap = dtos.some((dto) => dto[property] instanceof Map);
      const inner = sent.map((each) => (isRecord(each) ? each[key] : each));
      yield* dtoGroups(
        dtos.flatMap((dto) => itemsOf(dto[property])),
        inner.flatMap((each) => itemsOf(isMap && isRecord(each) ? Object.values(each) : each)),
      );
    }
  }
}
