import { SetupError, type IsolationLevel } from '#core';
import type { GuardiaOptions } from './guardia-options.js';

const FLAGS = [
  'envelope',
  'exceptionFilter',
  'validation',
  'optIn',
  'trustTraceId',
  'logIds',
  'allowMemoryStore',
] as const;

const ISOLATION_LEVELS: readonly IsolationLevel[] = ['READ COMMITTED', 'REPEATABLE READ', 'SERIALIZABLE'];

function refuseText(option: string, value: unknown, fix: string): void {
  if (typeof value === 'string')
    throw new SetupError('GuardiaModule', `the option ${option} is the text "${value}".`, fix);
}

/** `ConfigService` gives the environment's text whatever type is asked for, and the text "false" would count as true. */
export function checkOptionTypes(options: GuardiaOptions): GuardiaOptions {
  const { lists = {}, idempotency = {}, locks = {}, limits = {} } = options;
  const toBoolean = "Convert it to a boolean, as with `text === 'true'`.";
  for (const flag of FLAGS) refuseText(flag, options[flag], toBoolean);
  refuseText('lists.link', lists.link, toBoolean);

  const { defaultPageSize, maxPageSize, tokenTtlSeconds } = lists;
  const numbers = { limits, locks, lists: { defaultPageSize, maxPageSize, tokenTtlSeconds } };
  for (const [group, values] of Object.entries(numbers)) {
    for (const [name, value] of Object.entries(values))
      refuseText(`${group}.${name}`, value, 'Convert it with `Number()`.');
  }
  if (typeof idempotency.secrets === 'string') {
    throw new SetupError(
      'GuardiaModule',
      'the option idempotency.secrets is one text.',
      "Pass an array, for example with `text.split(',')`.",
    );
  }
  const { isolationLevel } = idempotency;
  if (isolationLevel !== undefined && !ISOLATION_LEVELS.includes(isolationLevel)) {
    throw new SetupError(
      'GuardiaModule',
      `the option idempotency.isolationLevel is ${JSON.stringify(isolationLevel)}.`,
      `Use one of ${ISOLATION_LEVELS.map((level) => `'${level}'`).join(', ')}.`,
    );
  }
  return options;
}
