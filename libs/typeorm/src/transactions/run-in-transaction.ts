import type { DataSource, EntityManager } from 'typeorm';
import { runWithin, type IsolationLevel } from '#core';
import { Gate } from '../connections/gate.js';
import { Pool } from '../connections/pool.js';
import { closestContext } from './context.js';
import { suspendedTransactionOn } from './current-transaction.js';
import { DatabaseTransaction } from './database-transaction.js';
import { isSqlite, transactionDialectOf } from './dialects/transaction-dialect-of.js';
import { realRunnerOf } from './internals/query-runners.js';
import { replaceMethods } from './internals/replaced-methods.js';
import { chosenIsolation } from './isolation.js';
import { runUnit, targetOf, targetOfCaller, type Target } from './join.js';
import { joinedRunnerOf } from './runners/joined-runner.js';
import { plainRunnerOf, type PlainRunner } from './runners/plain-runner.js';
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
  const runOutside = (): Promise<T> => runInNew(target.transaction.dataSource, work, isolationLevel);
  return runUnit(target, { kind: 'joined', isolationLevel, run: work, runOutside });
}

/** The runner's session may have a tenant's search path or a lock, so no other connection will do. */
function beginOnRunner<T>(
  manager: EntityManager,
  plain: PlainRunner,
  work: Work<T>,
  isolationLevel: IsolationLevel | undefined,
): Promise<T> {
  const level = chosenIsolation(manager.connection, isolationLevel) as IsolationLevel | undefined;
  const inside: Work<T> = (begun) => runOn(begun, work, isolationLevel, false);
  return (plain.beginning ??= new Gate(1)).pass(() =>
    level ? manager.transaction(level, inside) : manager.transaction(inside),
  );
}

/** For a query runner's manager. Gives nothing if that runner has neither a transaction nor a session. */
function runOnRunner<T>(
  manager: EntityManager,
  work: Work<T>,
  isolationLevel: IsolationLevel | undefined,
): Promise<T> | undefined {
  const { connection: dataSource, queryRunner } = manager;
  const [target, real] = [targetOf(manager), realRunnerOf(queryRunner!)];
  const plain =
    joinedRunnerOf(real) || real.isReleased || isSqlite(dataSource) ? undefined : plainRunnerOf(real);
  const isBesideAnother =
    plain?.beginning?.isFull && !closestContext((each) => each.plainManager === manager);
  if (queryRunner!.isTransactionActive && !isBesideAnother) {
    const own = target ?? plainTargetOf(manager);
    return own ? join(own, () => work(manager), isolationLevel) : work(manager);
  }
  if (plain && (isBesideAnother || plain.isStray || !targetOfCaller(dataSource)))
    return beginOnRunner(manager, plain, work, isolationLevel);
  return target?.transaction.hasEnded === false ? join(target, work, isolationLevel) : undefined;
}

async function runOn<T>(
  manager: EntityManager,
  work: Work<T>,
  isolationLevel: IsolationLevel | undefined,
  joinsPlainCallback: boolean,
): Promise<T> {
  const { connection: dataSource, queryRunner } = manager;
  replaceMethods(dataSource);
  const onRunner = queryRunner && runOnRunner(manager, work, isolationLevel);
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
