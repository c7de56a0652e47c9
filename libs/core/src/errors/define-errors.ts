import { defaultErrorCode } from './error-code.js';
import type { ErrorDefinition, Fault, MessageValue, Translations } from './fault.js';
import { GuardiaError, type ErrorDetails } from './guardia.error.js';

/** How an app declares one error. */
export interface ErrorDeclaration {
  readonly status: number;
  /** Text with `{placeholders}`, in English or by language tag. */
  readonly message: string | Translations;
  /** Defaults to the error's name in the catalogue. */
  readonly reason?: string;
  /** Defaults to the standard's code for the status. */
  readonly code?: string;
  /** Placeholder values for the example in OpenAPI. */
  readonly example?: Readonly<Record<string, MessageValue>>;
}

type Placeholders<Text> = Text extends `${string}{${infer Name}}${infer Rest}`
  ? Name | Placeholders<Rest>
  : never;

type ErrorArguments<Names extends string> = [Names] extends [never]
  ? [details?: ErrorDetails]
  : [values: Readonly<Record<Names, MessageValue>>, details?: ErrorDetails];

/** Makes a declared error. It takes the message's placeholders first, if there are any. */
export interface ErrorFactory<Names extends string = never> {
  (...args: ErrorArguments<Names>): GuardiaError;
  readonly definition: ErrorDefinition;
}

/** Any entry of a catalogue. */
export interface DeclaredError {
  readonly definition: ErrorDefinition;
}

export type ErrorCatalogue<Declarations extends Record<string, ErrorDeclaration>> = {
  readonly [Key in keyof Declarations]: ErrorFactory<
    Placeholders<
      Declarations[Key]['message'] extends { en: infer Text } ? Text : Declarations[Key]['message']
    >
  >;
};

const UPPER_SNAKE_CASE = /^[A-Z][A-Z0-9]*(?:_[A-Z0-9]+)*$/;

function toDefinition(key: string, declaration: ErrorDeclaration): ErrorDefinition {
  const { status, message, example, reason = key, code = defaultErrorCode(status) } = declaration;
  if (!Number.isInteger(status) || status < 400 || status > 599) {
    throw new TypeError(`The error ${key} has the status ${status}. Use one from 400 to 599.`);
  }
  if (!UPPER_SNAKE_CASE.test(reason)) {
    throw new TypeError(`The error ${key} has the reason "${reason}". Write it in UPPER_SNAKE_CASE.`);
  }
  if (!UPPER_SNAKE_CASE.test(code) || !code.startsWith(`ERR${status}_`)) {
    throw new TypeError(`The error ${key} has the code "${code}". Use UPPER_SNAKE_CASE after ERR${status}_.`);
  }
  return {
    key,
    status,
    code,
    reason,
    example,
    message: typeof message === 'string' ? { en: message } : message,
  };
}

function toFactory(definition: ErrorDefinition): DeclaredError {
  const takesValues = /\{\w+\}/.test(definition.message.en);
  const create = (...args: unknown[]): GuardiaError => {
    const [values, details] = (takesValues ? args : [{}, ...args]) as [Fault['values']?, ErrorDetails?];
    return new GuardiaError([{ definition, values: values ?? {}, field: details?.field }], details);
  };
  return Object.assign(create, { definition });
}

/**
 * Declares errors once, to throw them type-safely and to list them with `@ApiErrors`.
 *
 * @example
 * const Errors = defineErrors({ LEDGER_NOT_FOUND: { status: 404, message: 'No ledger has the id {id}.' } });
 * throw Errors.LEDGER_NOT_FOUND({ id });
 */
export function defineErrors<const Declarations extends Record<string, ErrorDeclaration>>(
  declarations: Declarations,
): ErrorCatalogue<Declarations> {
  const entries = Object.entries(declarations).map(([key, each]) => [
    key,
    toFactory(toDefinition(key, each)),
  ]);
  return Object.fromEntries(entries) as ErrorCatalogue<Declarations>;
}
