import type { Type } from '@nestjs/common';
import { GuardiaError, isRecord } from '#core';
import { fromText, tidyQueryValue } from './from-text.js';
import type { Input } from './input.js';
import { problemFault, PROBLEMS } from './problems.js';

/** Returns one parameter of a query or a path as its TypeScript type, or throws what is wrong with it. */
export function checkPrimitive({ value, source, path }: Input, type: Type | undefined): unknown {
  const result = fromText(source === 'query' ? tidyQueryValue(value) : value, type);
  if (type === Array && isRecord(result)) throw new GuardiaError([problemFault(path, PROBLEMS.array)]);
  const expected = ([String, Number, Boolean] as unknown[]).includes(type) && type?.name.toLowerCase();
  if (!expected || result === undefined || typeof result === expected) return result;
  // A wildcard path parameter is a list on Express.
  if (expected === 'string' && source === 'param') return result;
  const isTooLarge = expected === 'number' && Math.abs(Number(result)) > Number.MAX_SAFE_INTEGER;
  const wrongText = isTooLarge ? PROBLEMS.inexact : PROBLEMS[expected as 'number' | 'boolean'];
  throw new GuardiaError([problemFault(path, typeof result === 'object' ? PROBLEMS.repeated : wrongText)]);
}
