import {
  ParseArrayPipe,
  ParseBoolPipe,
  ParseDatePipe,
  ParseEnumPipe,
  ParseFloatPipe,
  ParseIntPipe,
  ParseUUIDPipe,
  type ArgumentMetadata,
  type PipeTransform,
  type Type,
} from '@nestjs/common';
import { currentExchange } from '../../exchange/exchange-of.js';
import { recordValidation } from '../validations.js';

const NAMING = Symbol.for('nestjs-guardia.naming-pipe');

/** These need no argument, so Nest would make them just as `new` does. */
const WITHOUT_ARGUMENTS: readonly Type<PipeTransform>[] = [
  ParseArrayPipe,
  ParseBoolPipe,
  ParseDatePipe,
  ParseFloatPipe,
  ParseIntPipe,
  ParseUUIDPipe,
];

function parsePipeOf(pipe: unknown): PipeTransform | undefined {
  const type = WITHOUT_ARGUMENTS.find((each) => each === pipe);
  if (type) return new type();
  const isBuiltIn = [...WITHOUT_ARGUMENTS, ParseEnumPipe].some((each) => pipe instanceof each);
  return isBuiltIn && !(NAMING in (pipe as object)) ? (pipe as PipeTransform) : undefined;
}

function naming(inner: PipeTransform): PipeTransform {
  const transform = (value: unknown, argument: ArgumentMetadata): Promise<unknown> => {
    const result = (async (): Promise<unknown> => inner.transform(value, argument))();
    const exchange = currentExchange();
    const checked = exchange?.route?.standard || exchange?.route?.parts.pipe;
    return checked ? recordValidation(exchange, result, argument.data) : result;
  };
  return Object.assign(Object.create(inner) as object, { transform, [NAMING]: true });
}

/**
 * Nest's `Parse…Pipe`s do not say which parameter failed, and no hook sees a parameter's error. So each one in Nest's
 * own list of a parameter's pipes is replaced by one that says so. It checks just what the original does.
 */
export function nameParsePipes(pipes: unknown[]): void {
  pipes.forEach((pipe, index) => {
    const inner = parsePipeOf(pipe);
    if (inner) pipes[index] = naming(inner);
  });
}
