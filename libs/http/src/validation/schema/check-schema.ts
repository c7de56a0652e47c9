import { isDeepStrictEqual } from 'node:util';
import { GuardiaError, isRecord, MAX_FAULTS, type Fault } from '#core';
import { movedDayFaults } from '../calendar.js';
import { fromText, tidyQuery } from '../from-text.js';
import { refuse, type Input } from '../input.js';
import { childPath, phraseFault, problemFault, PROBLEMS } from '../problems.js';
import { unsafeValueFaults } from '../unsafe-values.js';
import { inputTypeOf, type InputType } from './input-type.js';
import { issuePath, type SchemaIssue, type SchemaResult, type StandardSchema } from './standard-schema.js';

/** Converts text to the type that the schema takes, at and under each of the `refused` paths. */
function convertRefused(value: unknown, type: InputType | undefined, refused: readonly string[][]): unknown {
  if (!type || refused.length === 0) return value;
  const isRefused = refused.some((path) => path.length === 0);
  const under = (key: string | number): string[][] =>
    isRefused ? [[]] : refused.filter(([first]) => first === String(key)).map((path) => path.slice(1));
  if (Array.isArray(value)) {
    const { item } = type;
    return value.map((each, index) => convertRefused(each, item, under(index)));
  }
  if (isRecord(value) && type.takes('object')) {
    const entries = Object.entries(value);
    return Object.fromEntries(
      entries.map(([key, each]) => [key, convertRefused(each, type.property(key), under(key))]),
    );
  }
  if (typeof value !== 'string') return value;
  const readings = [type.takes('number') && Number, type.takes('boolean') && Boolean].map((each) =>
    fromText(value, each),
  );
  const scalar = readings.find((each) => each !== value);
  if (scalar !== undefined || !type.takes('array')) return scalar ?? value;
  return [
    type.item.takes('string') || type.item.takes('array') ? value : convertRefused(value, type.item, [[]]),
  ];
}

/** Zod reports all unknown keys of an object as one issue. */
function unknownKeys(issue: SchemaIssue): string[] | undefined {
  const { code, keys } = issue as { code?: unknown; keys?: string[] };
  return code === 'unrecognized_keys' ? keys : undefined;
}

function issueFaults(issue: SchemaIssue, parent: string): Fault[] {
  const field = issuePath(issue).reduce(childPath, parent);
  const keys = unknownKeys(issue)?.slice(0, MAX_FAULTS);
  if (keys?.length) return keys.map((key) => problemFault(childPath(field, key), PROBLEMS.unknown));
  return [phraseFault(field || undefined, { en: issue.message })];
}

/** The schema sees text first, since its own coercion or preprocessing expects that. */
async function validateText(schema: StandardSchema, text: unknown): Promise<SchemaResult> {
  const result = await schema['~standard'].validate(text);
  if (!result.issues) return result;
  const refused = result.issues.filter((issue) => !unknownKeys(issue)).slice(0, MAX_FAULTS);
  const converted = convertRefused(text, inputTypeOf(schema), refused.map(issuePath));
  return isDeepStrictEqual(converted, text) ? result : schema['~standard'].validate(converted);
}

/** Returns the output of `schema`, or throws all that is wrong with the input. */
export async function checkSchema(input: Input, schema: StandardSchema): Promise<unknown> {
  const { value, source, path, isText } = input;
  refuse(unsafeValueFaults(value, path || undefined));
  const sent = source === 'query' ? tidyQuery(value) : value;
  let result = await (isText ? validateText(schema, sent) : schema['~standard'].validate(sent));
  if (result.issues && sent === undefined && source === 'body' && !path) {
    // As for a DTO, no body is an empty one, so that the answer names the required fields.
    if (inputTypeOf(schema)?.takes('object') ?? true) result = await schema['~standard'].validate({});
  }
  if (result.issues) {
    const issues =
      result.issues.length > 0 ? result.issues.slice(0, MAX_FAULTS) : [{ message: 'Invalid input.' }];
    throw new GuardiaError(issues.flatMap((issue) => issueFaults(issue, path)));
  }
  refuse(movedDayFaults(sent, result.value, path));
  return result.value;
}
