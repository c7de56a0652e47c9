import { isRecord, SetupError } from '#core';
import type { ListOptions } from '../list-options.js';
import { aipConvention } from './aip.convention.js';
import { guardiaConvention } from './guardia.convention.js';
import type { ListConvention } from './list-convention.js';
import { offsetConvention } from './offset.convention.js';
import { prefixedConvention } from './prefixed.convention.js';

const BUILT_IN = new Map([
  ['guardia', guardiaConvention],
  ['aip', aipConvention],
  ['offset', offsetConvention],
  ['prefixed', prefixedConvention],
]);

const METHODS = ['parameters', 'read', 'write', 'schema'] as const;

export function findConvention(place: string, choice: ListOptions['convention'] = 'guardia'): ListConvention {
  const convention = typeof choice === 'string' ? BUILT_IN.get(choice) : choice;
  if (isRecord(convention) && METHODS.every((name) => typeof convention[name] === 'function'))
    return convention;
  throw new SetupError(
    place,
    `the list convention ${typeof choice === 'string' ? `"${choice}" is unknown` : 'lacks a method'}.`,
    `Use ${[...BUILT_IN.keys()].join(', ')}, or an object with the methods ${METHODS.join(', ')}.`,
  );
}
