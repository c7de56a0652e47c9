import type { DataSource, EntityManager } from 'typeorm';
import { contextIn } from './context.js';
import { transactionOn } from './current-transaction.js';
import { realRunnerOf } from './internals/query-runners.js';
import { joinedRunnerOf, type JoinedRunner } from './runners/joined-runner.js';
import { plainRunnerOf } from './runners/plain-runner.js';
import type { Transaction } from './transaction.js';
import { Unit, type Origin } from './units/unit.js';

/** Where work on a manager goes, if that is in a transaction of the library's. */
export interface Target {
  readonly transaction: Transaction;
  /** Absent for a manager with no query runner, whose work follows the call tree. */
  readonly runner?: JoinedRunner;
}

export interface UnitOfWork<T> {
  readonly kind: 'callback' | 'joined' | 'save';
  readonly isolationLevel?: string;
  run(manager: EntityManager): T | Promise<T>;
  /** The same work as plain TypeORM would do it, on another manager if one is given. */
  runOutside(manager?: EntityManager): Promise<T>;
}

export function targetOfCaller(dataSource: DataSource): Target | undefined {
  const transaction = transactionOn(dataSource);
  return transaction && { transaction };
}

export function targetOf({ queryRunner, connection: dataSource }: EntityManager): Target | undefined {
  if (!queryRunner) return targetOfCaller(dataSource);
  const real = realRunnerOf(queryRunner);
  const runner = joinedRunnerOf(real);
  if (runner) return { transaction: runner.host as Transaction, runner };
  // The manager of a plain transaction is TypeORM's own, except inside a runInTransaction() that has joined it.
  const { transaction } = plainRunnerOf(real);
  return transaction && contextIn(transaction) && { transaction, runner: transaction.runnerOf(undefined) };
}

export function originOf({ transaction: { units }, runner }: Target): Origin {
  const { caller } = units;
  return runner?.origin() ?? { unit: caller ?? units.root, caller };
}

/** The one way into a transaction. The work is a savepoint in it, or else wholly outside, and that is decided here. */
export async function runUnit<T>(target: Target, work: UnitOfWork<T>): Promise<T> {
  const { transaction } = target;
  const { units } = transaction;
  if (target.runner?.starting) await target.runner.starting;
  const origin = originOf(target);
  if (units.isLate(origin)) {
    await units.waitForOutcome(origin.unit);
    return work.runOutside(
      target.runner?.late.isShared ? transaction.dataSource.createEntityManager() : undefined,
    );
  }
  if (work.kind !== 'callback') {
    const manager = (): EntityManager => target.runner?.queryRunner.manager ?? transaction.manager;
    return units.run(
      new Unit(work.kind, origin.unit, origin.runner),
      () => work.run(manager()),
      work.isolationLevel,
    );
  }
  const runner = target.runner ?? transaction.createRunner();
  try {
    const unit = runner.createUnit('callback');
    return await units.run(unit, () => work.run(runner.queryRunner.manager), work.isolationLevel);
  } finally {
    if (!target.runner) await runner.release();
  }
}
