import { isDeepStrictEqual } from 'node:util';
import type { Type } from '@nestjs/common';
import { isRecord, requestKeyOf } from '#core';
import { rulesByProperty } from '../dto-rules.js';
import type { DtoGroup, Fields } from './nested-dtos.js';

/** Tells whether a property of one of a group's DTOs has its value from the class, and not from the caller. */
function unsentTest(
  { dtos, sent }: DtoGroup,
  type: Type<Fields>,
): (dto: Fields, property: string) => boolean {
  const objects = sent.filter(isRecord);
  const keys = new Set(objects.flatMap((each) => Object.keys(each)));
  // Otherwise a `@Transform` made some DTOs out of text or out of another key, and their fields could be anything.
  const isAllSeen = objects.length >= dtos.length && !sent.some((each) => typeof each === 'string');
  let initial: Fields | undefined;
  return (dto, property) => {
    const isSent = keys.has(requestKeyOf(type, property)) || keys.has(property);
    if (isAllSeen && !isSent) return true;
    if (isSent && objects.length === 1) return false;
    return isDeepStrictEqual(dto[property], (initial ??= new type())[property]);
  };
}

/**
 * A class field exists on each instance, sent or not, and class-validator takes one with no rule for an unknown
 * property. This hides those that were not sent, and returns a function that shows them again.
 */
export function hideUnsentFields(groups: Iterable<DtoGroup>): () => void {
  const hidden: [Fields, string][] = [];
  for (const group of groups) {
    const type = group.dtos[0]?.constructor as Type<Fields>;
    const ruled = rulesByProperty(type);
    let isUnsent: ReturnType<typeof unsentTest> | undefined;
    for (const dto of group.dtos) {
      for (const property of Object.keys(dto)) {
        if (ruled.has(property) || !(isUnsent ??= unsentTest(group, type))(dto, property)) continue;
        // Left in place, it would erase a field in `Object.assign(entity, dto)`.
        if (dto[property] === undefined) delete dto[property];
        else hidden.push([Object.defineProperty(dto, property, { enumerable: false }), property]);
      }
    }
  }
  return () =>
    hidden.forEach(([dto, property]) => Object.defineProperty(dto, property, { enumerable: true }));
}
