import type { CanActivate, ExceptionFilter, NestInterceptor, PipeTransform } from '@nestjs/common';
import type { ApplicationConfig } from '@nestjs/core';
import { changedPackage } from './changed-package.js';

export interface GlobalEnhancers {
  readonly guards: readonly CanActivate[];
  readonly interceptors: readonly NestInterceptor[];
  readonly pipes: readonly PipeTransform[];
  readonly filters: readonly ExceptionFilter[];
}

type Kind = keyof GlobalEnhancers;

/** Nest keeps request-scoped enhancers in lists of their own. */
const LISTS = {
  guards: ['getGlobalGuards', 'getGlobalRequestGuards'],
  interceptors: ['getGlobalInterceptors', 'getGlobalRequestInterceptors'],
  pipes: ['getGlobalPipes', 'getGlobalRequestPipes'],
  filters: ['getGlobalFilters', 'getGlobalRequestFilters'],
} as const;

const KINDS = Object.keys(LISTS) as Kind[];

/** A request-scoped enhancer has no instance yet, so its class is given. */
export function globalEnhancersOf(config: ApplicationConfig, kinds: readonly Kind[] = KINDS): unknown[] {
  return kinds.flatMap((kind) => {
    const [instances, scoped] = LISTS[kind];
    return [...config[instances](), ...config[scoped]().map(({ metatype }) => metatype)];
  });
}

/**
 * `APP_GUARD` and its kin run in the order of the modules, so the app's own could come first. Enhancers that are added
 * to Nest's configuration while it makes the providers come before all of those.
 */
export function addFirstEnhancers(config: ApplicationConfig, enhancers: GlobalEnhancers): void {
  config.useGlobalGuards(...enhancers.guards);
  config.useGlobalInterceptors(...enhancers.interceptors);
  config.useGlobalPipes(...enhancers.pipes);
  config.useGlobalFilters(...enhancers.filters);
}

/** Fails if the enhancers are gone by the time that Nest makes the routes. */
export function checkEnhancers(config: ApplicationConfig, enhancers: GlobalEnhancers): void {
  const present = globalEnhancersOf(config);
  if (
    !Object.values(enhancers)
      .flat()
      .every((each) => present.includes(each))
  ) {
    throw changedPackage('@nestjs/core', 'the global enhancers of ApplicationConfig');
  }
}
