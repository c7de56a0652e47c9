import type { DataSource, EntityManager, QueryRunner } from 'typeorm';
import { runWithin, type IsolationLevel } from '#core';
import { Pool } from '../connections/pool.js';
import { closestContext } from './context.js';
import { suspendedTransactionOn } from './current-transaction.js';
import { DatabaseTransaction } from './database-transaction.js';
import { isSqlite, transactionDialectOf } from './dialects/transaction-dialect-of.js';
import { realRunnerOf } from './internals/query-runners.js';
import { replaceMethods } from './internals/replaced-methods.js';
import { chosenIsolation } from './isolation.js';
import { runUnit, targetOf, targetOfCaller, type Target } from './join.js';
import { beginOnRunner, isTakenByAnother } from './runners/begin-on-runner.js';
import { joinedRunnerOf } from './runners/joined-runner.js';
import { plainRunnerOf } from './runners/plain-runner.js';
import { queuedOnSqlite } from './sqlite/queued.js';
import { Transaction } from './transaction.js';

type Work<T> = (manager: EntityManager) => Promise<T>;

async function begin(dataSource: DataSource, given: IsolationLevel | undefined): Promise<Transaction> {
  const [pool, dialect] = [Pool.of(dataSource), transactionDialectOf(dataSource)];
  const isolationLevel = chosenIsolation(dataSource, given);
  const suspended = suspendedTransactionOn(dataSource);
  // Only a caller that holds another connection can make the wait endless.
  const connection = await (suspended ? pool.connect() : pool.connect((connecting) => connecting));
  if (suspended) plainRunnerOf(connection.runner).suspended = suspended;
  try {
    const control = await connection.runWatched(() => dialect.begin(connection.runner, isolationLevel));
    const level = dialect.usualIsolation && (isolationLevel ?? dialect.usualIsolation);
    return new Transaction(dataSource, new DatabaseTransaction(connection, control, dialect, level));
  } catch (error) {
    connection.destroy(error);
    throw error;
  }
}

async function runInNew<T>(
  dataSource: DataSource,
  work: Work<T>,
  isolationLevel?: IsolationLevel,
): Promise<T> {
  let transaction: Transaction | undefined;
  try {
    return await queuedOnSqlite(dataSource, async () => {
      const begun = (transaction = await begin(dataSource, isolationLevel));
      try {
        await begun.announceStart();
        const result = await runWithin(begun, () => work(begun.manager));
        await begun.commit();
        return result;
      } finally {
        await begun.end();
      }
    });
  } finally {
    await transaction?.announceEnd();
  }
}

function plainTargetOf({ queryRunner }: EntityManager): Target | undefined {
  const plain = queryRunner?.isTransactionActive ? plainRunnerOf(realRunnerOf(queryRunner)) : undefined;
  const transaction = plain?.isStray ? undefined : plain?.join();
  return transaction && { transaction, runner: transaction.runnerOf(undefined) };
}

function join<T>(target: Target, work: Work<T>, isolationLevel: IsolationLevel | undefined): Promise<T> {
  const { transaction, runner } = target;
  const runOutside = (): Promise<T> =>
    runner && !runner.late.isShared
      ? runInNewOn(runner.queryRunner.manager, work, isolationLevel)
      : runInNew(transaction.dataSource, work, isolationLevel);
  return runUnit(target, { kind: 'joined', isolationLevel, run: work, runOutside });
}

function runInNewOn<T>(
  manager: EntityManager,
  work: Work<T>,
  isolationLevel: IsolationLevel | undefined,
): Promise<T> {
  return beginOnRunner(manager, (begun) => runOn(begun, work, isolationLevel, false), isolationLevel);
}

/** For a query runner's manager. Gives nothing if that runner has neither a transaction nor a session. */
function runOnRunner<T>(
  manager: EntityManager,
  runner: QueryRunner,
  work: Work<T>,
  isolationLevel: IsolationLevel | undefined,
): Promise<T> | undefined {
  if (isTakenByAnother(runner)) return runInNewOn(manager, work, isolationLevel);
  const target = targetOf(manager);
  if (runner.isTransactionActive) {
    const own = target ?? plainTargetOf(manager);
    return own ? join(own, () => work(manager), isolationLevel) : work(manager);
  }
  if (target?.runner && joinedRunnerOf(runner))
    return target.transaction.hasEnded && target.runner.late.isShared
      ? undefined
      : join(target, work, isolationLevel);
  return runner.isReleased || isSqlite(manager.connection)
    ? undefined
    : runInNewOn(manager, work, isolationLevel);
}

async function runOn<T>(
  manager: EntityManager,
  work: Work<T>,
  isolationLevel: IsolationLevel | undefined,
  joinsPlainCallback: boolean,
): Promise<T> {
  const { connection: dataSource, queryRunner } = manager;
  replaceMethods(dataSource);
  const onRunner = queryRunner && runOnRunner(manager, queryRunner, work, isolationLevel);
  if (onRunner) return onRunner;
  const plain = joinsPlainCallback
    ? closestContext((each) => each.plainManager?.connection === dataSource)
    : undefined;
  const target = targetOfCaller(dataSource) ?? (plain && plainTargetOf(plain.plainManager!));
  return target ? join(target, work, isolationLevel) : runInNew(dataSource, work, isolationLevel);
}

/** As `runInTransaction`, but like any repository it is in a plain transaction only on that one's connection. */
export function runForRepository<T>(manager: EntityManager, work: Work<T>): Promise<T> {
  return runOn(manager, work, undefined, isSqlite(manager.connection));
}

/**
 * Runs `work` as a savepoint in the transaction that the caller runs in, or else in a new transaction. Everything that
 * `work` does on the data source joins it, and its events leave after the commit.
 */
export async function runInTransaction<T>(
  source: DataSource | EntityManager,
  work: (manager: EntityManager) => Promise<T>,
  { isolationLevel }: { readonly isolationLevel?: IsolationLevel } = {},
): Promise<T> {
  return runOn('createQueryRunner' in source ? source.manager : source, work, isolationLevel, true);
}
