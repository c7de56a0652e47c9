import type { DataSource, EntityManager } from 'typeorm';
import { runWithin, type IsolationLevel } from '#core';
import { Pool } from '../connections/pool.js';
import { AFTER_ROLLBACK, closestContext, failedManagerOf } from './context.js';
import { suspendedTransactionOn } from './current-transaction.js';
import { DatabaseTransaction } from './database-transaction.js';
import { isSqlite, transactionDialectOf } from './dialects/transaction-dialect-of.js';
import { realRunnerOf } from './internals/query-runners.js';
import { replaceMethods } from './internals/replaced-methods.js';
import { chosenIsolation } from './isolation.js';
import { runUnit, targetOf, targetOfCaller, type Target } from './join.js';
import { joinedRunnerOf } from './runners/joined-runner.js';
import { plainRunnerOf } from './runners/plain-runner.js';
import { strayWrite } from './runners/stray-writes.js';
import { queuedOnSqlite } from './sqlite/queued.js';
import { Transaction } from './transaction.js';

type Work<T> = (manager: EntityManager) => Promise<T>;

const NEEDS_ITS_SESSION =
  "This manager's query runner has changed a setting and is not in a transaction, so the work would run on another " +
  'connection without that setting. Run it inside manager.transaction().';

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

/** The work is about to get another connection, which would not have a tenant's search path or role. */
function requireNoSession({ queryRunner, connection: dataSource }: EntityManager): void {
  if (!queryRunner || queryRunner.isReleased || isSqlite(dataSource)) return;
  joinedRunnerOf(queryRunner)?.late.requireSession();
  if (plainRunnerOf(realRunnerOf(queryRunner)).hasSettings) throw new Error(NEEDS_ITS_SESSION);
}

/** Whether the caller is a branch that has outlived its plain transaction, and would commit the rest of its work. */
function isAfterRollback(manager: EntityManager, joinsPlainCallback: boolean): boolean {
  const { connection: dataSource, queryRunner } = manager;
  const plain = queryRunner && plainRunnerOf(queryRunner);
  if (plain?.hasRolledBack && (queryRunner!.isReleased || plain.isEnding)) return true;
  if (queryRunner) return !!failedManagerOf((each) => each === manager);
  // If nothing had joined that transaction, the caller is as separate from it as a repository is.
  const failed = joinsPlainCallback
    ? failedManagerOf((each) => each.connection === dataSource)?.queryRunner
    : undefined;
  return !!failed && plainRunnerOf(realRunnerOf(failed)).wasJoined;
}

async function runOn<T>(
  manager: EntityManager,
  work: Work<T>,
  isolationLevel: IsolationLevel | undefined,
  joinsPlainCallback: boolean,
): Promise<T> {
  const { connection: dataSource, queryRunner } = manager;
  const runOutside = (): Promise<T> => (
    requireNoSession(manager),
    runInNew(dataSource, work, isolationLevel)
  );
  const join = (target: Target, run = work): Promise<T> =>
    runUnit(target, { kind: 'joined', isolationLevel, run, runOutside });
  replaceMethods(dataSource);
  if (isAfterRollback(manager, joinsPlainCallback)) throw new Error(AFTER_ROLLBACK);
  if (queryRunner) {
    const own = targetOf(manager) ?? plainTargetOf(manager);
    if (own && (queryRunner.isTransactionActive || !own.transaction.hasEnded))
      return join(own, () => work(manager));
    const plain = plainRunnerOf(realRunnerOf(queryRunner));
    if (queryRunner.isTransactionActive && !plain.isEnding) {
      if (plain.isStray) throw strayWrite();
      return work(manager);
    }
    requireNoSession(manager);
  }
  const plain = joinsPlainCallback
    ? closestContext((each) => each.plainManager?.connection === dataSource)
    : undefined;
  const target = targetOfCaller(dataSource) ?? (plain && plainTargetOf(plain.plainManager!));
  return target ? join(target) : runOutside();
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
