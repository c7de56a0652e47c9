import {
  HttpException,
  ValidationPipe,
  type ArgumentMetadata,
  type PipeTransform,
  type Type,
} from '@nestjs/common';
import { GuardiaError } from '#core';
import { faultsOfException } from '../errors/faults-of.js';
import { metadataOf, NEST, routeArguments } from '../routes/nest-metadata.js';
import type { Route } from '../routes/route.js';
import { currentExchange, recordValidation } from './validations.js';

const NAMING = Symbol.for('nestjs-guardia.naming-pipe');

/** The pipes that the app put on a route. */
export interface OwnPipes {
  /** Whether one is a `ValidationPipe`. Transforming twice would apply a DTO's `@Transform` twice. */
  readonly validates: boolean;
  /** `query:limit` for each named parameter with a pipe, which then does the converting. */
  readonly parameters: ReadonlySet<string>;
}

export function isValidationPipe(pipe: unknown): boolean {
  return (
    pipe instanceof ValidationPipe ||
    pipe === ValidationPipe ||
    (pipe as Type).prototype instanceof ValidationPipe
  );
}

/** Nest's `Parse…Pipe`s do not say which parameter failed. This one does, and otherwise is the same pipe. */
function naming(pipe: unknown): unknown {
  const name = typeof pipe === 'function' ? pipe.name : (pipe as object).constructor.name;
  const isBuiltIn = /^Parse(?:Int|Float|Bool|UUID|Enum|Date|Array)Pipe$/.test(name);
  if (!isBuiltIn || NAMING in (pipe as object)) return pipe;
  if (typeof pipe === 'function' && !metadataOf<unknown[]>('optional:paramtypes', pipe)?.length) return pipe;
  const inner = typeof pipe === 'function' ? new (pipe as Type<PipeTransform>)() : (pipe as PipeTransform);
  const transform = (value: unknown, argument: ArgumentMetadata): Promise<unknown> => {
    const result = (async (): Promise<unknown> => inner.transform(value, argument))();
    const exchange = currentExchange();
    if (!exchange) return result;
    return recordValidation(exchange, result, (error) =>
      error instanceof HttpException && !(error instanceof GuardiaError)
        ? faultsOfException(error, argument.data)
        : [],
    );
  };
  return Object.assign(Object.create(inner) as object, { transform, [NAMING]: true });
}

export function ownPipes({ controller, methodName, handler }: Route): OwnPipes {
  const args = routeArguments(controller, methodName);
  for (const { pipes } of args) pipes.splice(0, pipes.length, ...pipes.map(naming));
  const outer = [controller, handler].flatMap((target) => metadataOf<unknown[]>(NEST.pipes, target) ?? []);
  return {
    validates: [...outer, ...args.flatMap(({ pipes }) => pipes)].some(isValidationPipe),
    parameters: new Set(
      args.filter(({ pipes }) => pipes.length > 0).map(({ kind, name }) => `${kind}:${String(name)}`),
    ),
  };
}
