import type { DataSource, QueryRunner } from 'typeorm';
import { processWide } from '#core';

const own = processWide('own-runners', () => ({ runners: new WeakSet<QueryRunner>(), isMakingOne: false }));

/** A query runner on the primary, for the library's own use. It is no part of the caller's transaction. */
export function ownRunner(dataSource: DataSource): QueryRunner {
  own.isMakingOne = true;
  try {
    const runner = dataSource.createQueryRunner('master');
    own.runners.add(runner);
    return runner;
  } finally {
    own.isMakingOne = false;
  }
}

export function isMakingOwnRunner(): boolean {
  return own.isMakingOne;
}

export function isOwnRunner(runner: QueryRunner): boolean {
  return own.runners.has(runner);
}
