import type { Type } from '@nestjs/common';
import { plainToInstance } from 'class-transformer';
import { validate } from 'class-validator';
import { GuardiaError, isRecord } from '#core';
import { movedDayFaults } from '../calendar.js';
import { propertiesFromText, tidyQuery } from '../from-text.js';
import { refuse, type Input } from '../input.js';
import { problemFault, PROBLEMS } from '../problems.js';
import { ruleFaults } from '../rule-faults.js';
import { unsafeValueFaults } from '../unsafe-values.js';
import { blindSpotFaults } from './blind-spots.js';
import { dtoGroups } from './nested-dtos.js';
import { convertTextByRules } from './text-by-rules.js';
import { hideUnsentFields } from './unsent-fields.js';

export interface DtoSettings {
  readonly unknownProperties: 'refuse' | 'strip' | 'keep';
  readonly bodyBytes: number;
}

/** Returns the instance of `dto` that a handler gets, or throws all that is wrong with the input. */
export async function checkDto(input: Input, dto: Type<object>, settings: DtoSettings): Promise<object> {
  const { value = {}, source, path, isText } = input;
  if (!isRecord(value)) throw new GuardiaError([problemFault(path, PROBLEMS.object)]);
  refuse(unsafeValueFaults(value, path || undefined, settings.bodyBytes));
  const tidied = source === 'query' ? (tidyQuery(value) as object) : value;
  const sent = isText ? propertiesFromText(tidied, dto) : tidied;
  const instance = plainToInstance(dto, sent);
  if (isText) convertTextByRules(dtoGroups([instance], [sent]));

  // A query also holds the parameters of lists, and a path those of other arguments.
  const unknownProperties = source === 'body' ? settings.unknownProperties : 'strip';
  const sparesUnsent = source !== 'body' || unknownProperties === 'refuse';
  const showAgain = hideUnsentFields(sparesUnsent ? dtoGroups([instance], [sent]) : []);
  const errors = await validate(instance, {
    whitelist: unknownProperties !== 'keep',
    forbidNonWhitelisted: unknownProperties === 'refuse',
  });
  showAgain();
  refuse([...ruleFaults(errors, path), ...movedDayFaults(sent, instance, path)]);
  refuse(blindSpotFaults(instance, path));
  return instance;
}
