import * as nest from '@nestjs/common';
import type { ValidationOptions } from '../options/http-options.js';
import { metadataOf, NEST, routeArguments } from '../internals/nest-metadata.js';
import type { Route } from '../exchange/route.js';
import { isPart } from '../routes/parts.js';
import type { OwnPipes } from '../routes/route-plan.js';
import { nameParsePipes } from './internals/name-parse-pipes.js';

/** Such as `query:limit`. */
export const argumentKey = (kind: unknown, name: unknown): string => `${String(kind)}:${String(name)}`;

/** A pipe is given as an instance or as a class. */
const instanceOrPrototype = (pipe: unknown): object =>
  Object(typeof pipe === 'function' ? pipe.prototype : pipe) as object;

function isPipeOf(type: nest.Type | undefined, pipe: unknown): boolean {
  return type !== undefined && (pipe === type || instanceOrPrototype(pipe) instanceof type);
}

export const isValidationPipe = (pipe: unknown): boolean => isPipeOf(nest.ValidationPipe, pipe);

// Nest 11 does not export it.
const SCHEMA_PIPE = Reflect.get(nest, 'StandardSchemaValidationPipe') as nest.Type | undefined;

export const isSchemaPipe = (pipe: unknown): boolean => isPipeOf(SCHEMA_PIPE, pipe);

export const isGuardiaPipe = (pipe: unknown): boolean => isPart('pipe', pipe);

function optionsOf(pipe: unknown): ValidationOptions | undefined {
  return isGuardiaPipe(pipe) ? (pipe as { options?: ValidationOptions }).options : undefined;
}

export function ownPipes({ controller, methodName, handler }: Route): OwnPipes {
  const args = routeArguments(controller, methodName);
  for (const { pipes } of args) nameParsePipes(pipes);
  const outer = [controller, handler].flatMap((target) => metadataOf<unknown[]>(NEST.pipes, target) ?? []);
  const argumentsWith = (test: (pipes: unknown[]) => boolean): Set<string> =>
    new Set(args.filter(({ pipes }) => test(pipes)).map(({ kind, name }) => argumentKey(kind, name)));
  const bodyPipes = [...outer, ...args.flatMap(({ kind, pipes }) => (kind === 'body' ? pipes : []))];
  return {
    bodyOptions: bodyPipes.map(optionsOf).findLast(Boolean),
    hasGuardiaPipe: outer.some(isGuardiaPipe),
    validates: [...outer, ...args.flatMap(({ pipes }) => pipes)].some(isValidationPipe),
    schemas: argumentsWith((pipes) => [...outer, ...pipes].some(isSchemaPipe)),
    parameters: argumentsWith((pipes) => !pipes.every(isGuardiaPipe)),
  };
}
