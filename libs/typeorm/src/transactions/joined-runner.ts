import { TransactionNotStartedError, type EntityManager, type QueryResult, type QueryRunner } from 'typeorm';
import { DetachedRunner } from './detached-runner.js';
import { isSqlite } from './dialects/transaction-dialect-of.js';
import { blankRunnerLike, useBroadcaster, type Broadcaster } from './internals/broadcasters.js';
import { replaceTransactionMethod, type NestedWork } from './manager-transaction.js';
import type { Origin } from './scopes/open-scopes.js';
import { RunnerScopes } from './scopes/runner-scopes.js';
import type { Scope } from './scopes/scope.js';
import { ENDS_WITH_HANDLER, requireLive } from './scopes/scoped-statements.js';
import { placeIn, runAt } from './transaction-context.js';
import type { Transaction } from './transaction.js';

type Isolation = Parameters<QueryRunner['startTransaction']>[0];

const NO_SAVEPOINT =
  'A query runner has rolled back writes without having started a transaction. Inside the shared transaction ' +
  'isTransactionActive is true from the beginning, so call startTransaction() whatever it says.';

const DETACHED = Symbol('detached');
const JOINED = Symbol.for('nestjs-guardia.joined-runner');

export function joinedRunnerOf(runner: QueryRunner): JoinedRunner | undefined {
  return (runner as { [JOINED]?: JoinedRunner })[JOINED];
}

/** The query runner that the app's code gets inside a transaction. Its own transactions are savepoints. */
export class JoinedRunner {
  readonly queryRunner: QueryRunner;
  private readonly scopes: RunnerScopes;
  private readonly ownBroadcaster: Broadcaster;
  private starting: Promise<unknown> | undefined = undefined;
  private detachedRunner: DetachedRunner | undefined = undefined;
  private leave: (() => void) | undefined;
  /** Whether it has written outside a transaction of its own. */
  private hasWritten = false;
  private isNoticed = false;

  constructor(
    readonly transaction: Transaction,
    home: Scope | undefined,
  ) {
    this.scopes = new RunnerScopes(this, home);
    const runner = (this.queryRunner = blankRunnerLike(transaction.database.connection.runner));
    this.ownBroadcaster = runner.broadcaster;
    this.leave = home && transaction.addUser();
    Object.assign(runner, this.methods(), { [JOINED]: this });
    Object.defineProperties(runner, {
      isTransactionActive: { get: () => this.isTransactionActive },
      broadcaster: { get: () => this.broadcaster },
    });
    const manager = transaction.dataSource.createEntityManager(runner);
    replaceTransactionMethod(manager, () => (this.isDetached ? undefined : (...args) => this.nest(...args)));
  }

  /** `dataSource.transaction()`: the runner lives as long as its one transaction. */
  async nestOnce(isolationLevel: Isolation, work: NestedWork): Promise<unknown> {
    try {
      return await this.nest(isolationLevel, work);
    } finally {
      await this.release();
    }
  }

  /** Makes the query events of the connection name this runner. On SQLite the whole app shares that connection. */
  speakForConnection(): void {
    const { dataSource, database } = this.transaction;
    if (!isSqlite(dataSource)) useBroadcaster(database.connection.runner, this.broadcaster);
  }

  private methods(): Partial<QueryRunner> {
    return {
      connect: async () => this.connect(),
      release: () => this.release(),
      query: (sql: string, parameters?: never, structured?: boolean) =>
        this.query(sql, parameters).then((result) => (structured ? result : result.raw) as never),
      stream: (...args) => this.stream(args),
      startTransaction: async (isolationLevel) => {
        const starting = this.begin('runner', isolationLevel);
        this.starting = starting.catch(() => undefined);
        await starting.finally(() => (this.starting = undefined));
      },
      commitTransaction: () => this.commit(this.scopes.innermost),
      rollbackTransaction: () => this.rollBack(this.scopes.innermost),
      // As TypeORM's `await using` does, but only for the runner's own transactions.
      [Symbol.asyncDispose]: async () => {
        try {
          while (this.scopes.innermost) await this.commit(this.scopes.innermost);
        } finally {
          await this.release();
        }
      },
    };
  }

  /** After the commit the runner goes on by itself. After a rollback it does so only for code around the handler. */
  get isDetached(): boolean {
    const { transaction } = this;
    if (!transaction.hasEnded || this.scopes.innermost) return false;
    return transaction.isCommitted || (placeIn(transaction)?.outlivesRollback ?? false);
  }

  private get hasSubscribers(): boolean {
    return this.transaction.dataSource.subscribers.length > 0;
  }

  private get detached(): DetachedRunner {
    return (this.detachedRunner ??= new DetachedRunner(this.transaction.dataSource, this.ownBroadcaster));
  }

  /** It is false once the runner's own transaction has ended, which `if (active) rollback` relies on. */
  private get isTransactionActive(): boolean {
    if (this.isDetached) return this.detached.isInTransaction;
    return !!this.scopes.innermost || !this.scopes.home || !this.scopes.hasBegun;
  }

  /** A repository makes a runner for each call. Subscribers see the one that will later commit in its place. */
  private get broadcaster(): Broadcaster {
    const { transaction, queryRunner } = this;
    const { home, hasBegun } = this.scopes;
    if (!home || hasBegun || transaction.hasEnded || !this.hasSubscribers) return this.ownBroadcaster;
    if (Object.keys(queryRunner.data ?? {}).length === 0) return transaction.runnerOf(home).ownBroadcaster;
    if (!this.isNoticed) transaction.afterEnd.addNotice(queryRunner, home, false);
    this.isNoticed = true;
    return this.ownBroadcaster;
  }

  origin(): Origin {
    return this.scopes.originOf(this.transaction.callerScope, this.transaction.root);
  }

  private async inTurn<T>(
    origin: Origin,
    work: () => Promise<T>,
    opensScope = false,
  ): Promise<T | typeof DETACHED> {
    const { transaction } = this;
    const inTransaction = async (): Promise<T | typeof DETACHED> => {
      if (this.isDetached) return DETACHED;
      if (!transaction.hasEnded) await transaction.beforeStatement();
      if (this.hasSubscribers) this.speakForConnection();
      return work();
    };
    const result = this.isDetached
      ? DETACHED
      : await transaction.statements.inTurn(origin, inTransaction, opensScope);
    if (result === DETACHED && !placeIn(transaction)?.outlivesRollback) requireLive(origin.scope);
    return result;
  }

  private async query(sql: string, parameters?: never): Promise<QueryResult> {
    const { statements, database } = this.transaction;
    const send = (runner = database.connection.runner): Promise<QueryResult> =>
      runner.query(sql, parameters, true);
    if (statements.isInsideStatement && database.connection.isHeld && !database.state.is('doomed')) {
      database.noteUnseenStatements();
      return send();
    }
    if (this.starting) await this.starting;
    const origin = this.origin();
    const outcome = await this.inTurn(origin, () => statements.query(origin.scope, [sql, parameters], send));
    if (outcome === DETACHED) return this.detached.use(send);
    this.hasWritten ||= outcome.effect === 'write' && !this.scopes.innermost;
    this.transaction.afterQuery?.(origin.scope, outcome.effect);
    return outcome.result;
  }

  private async stream(args: Parameters<QueryRunner['stream']>): ReturnType<QueryRunner['stream']> {
    const { statements, database } = this.transaction;
    const origin = this.origin();
    const send = (): ReturnType<QueryRunner['stream']> => database.connection.runner.stream(...args);
    const stream = await this.inTurn(origin, () => statements.stream(origin.scope, args[0], send));
    return stream === DETACHED ? this.detached.hold().stream(...args) : stream;
  }

  private connect(): unknown {
    const { database } = this.transaction;
    if (this.isDetached) return this.detached.hold().connect();
    if (!database.acceptsStatements) throw database.interrupt();
    database.noteUnseenStatements();
    return database.connection.client;
  }

  private async nest(isolationLevel: Isolation, work: NestedWork): Promise<unknown> {
    const { transaction, queryRunner } = this;
    const scope = await this.begin('callback', isolationLevel);
    const run = (): unknown => work(queryRunner.manager as EntityManager);
    try {
      const result = await (scope ? runAt({ transaction, scope }, run) : run());
      await this.commit(scope);
      return result;
    } catch (error) {
      await this.rollBack(scope).catch(() => undefined);
      throw error;
    }
  }

  /** Returns no scope if the runner is detached, and has begun a real transaction. */
  private async begin(kind: 'callback' | 'runner', isolationLevel: Isolation): Promise<Scope | undefined> {
    const { transaction } = this;
    const origin = this.origin();
    const scope = this.scopes.create(kind, origin.scope);
    const open = async (): Promise<void> => {
      await transaction.beforeNested(scope, isolationLevel);
      await transaction.statements.begin(scope);
      this.scopes.add(scope);
    };
    if (!this.isDetached) await this.ownBroadcaster.broadcast('BeforeTransactionStart');
    if ((await this.inTurn(origin, open, true)) === DETACHED)
      return void (await this.detached.begin(isolationLevel));
    this.starting = undefined;
    try {
      await this.announceIn(scope, 'AfterTransactionStart');
    } catch (error) {
      await this.rollBack(scope);
      throw error;
    }
    return scope;
  }

  private async commit(scope: Scope | undefined): Promise<void> {
    const { transaction } = this;
    if (!scope && this.isDetached) return this.detached.end('commitTransaction');
    // Code that asks isTransactionActive first has skipped the start. Its writes commit with the handler's.
    if (!scope && this.scopes.home && !this.scopes.hasBegun) return void (this.hasWritten = false);
    if (!scope || scope.outcome) throw this.notStarted();
    await this.announceIn(scope, 'BeforeTransactionCommit');
    await this.inTurn({ scope, caller: transaction.callerScope }, () => transaction.statements.commit(scope));
    this.scopes.remove(scope);
    // Where the subscribers would take it for the real commit, they hear of it only when that has happened.
    if (this.isTransactionActive) await this.ownBroadcaster.broadcast('AfterTransactionCommit');
    else transaction.afterEnd.addNotice(this.queryRunner, scope);
  }

  private async rollBack(scope: Scope | undefined): Promise<void> {
    const { transaction } = this;
    if (!scope && this.isDetached) return this.detached.end('rollbackTransaction');
    if (!scope && this.scopes.home && !this.scopes.hasBegun) {
      return this.hasWritten ? transaction.doom(new Error(NO_SAVEPOINT)) : undefined;
    }
    if (!scope && this.isTransactionActive) transaction.doom(this.notStarted());
    if (!scope || scope.outcome) throw this.notStarted();
    const { statements } = transaction;
    try {
      await this.announceIn(scope, 'BeforeTransactionRollback');
    } finally {
      await statements.inTurn({ scope, caller: transaction.callerScope }, () => statements.rollBack(scope));
      this.scopes.remove(scope);
    }
    await this.ownBroadcaster.broadcast('AfterTransactionRollback');
  }

  private async release(): Promise<void> {
    if (!this.scopes.home) return;
    if (this.scopes.innermost) {
      this.transaction.doom(new Error('A query runner was released in the middle of its transaction.'));
    }
    this.scopes.noteRelease();
    this.leave?.();
    this.leave = undefined;
    await this.detachedRunner?.release();
  }

  private notStarted(): Error {
    return this.isTransactionActive ? new Error(ENDS_WITH_HANDLER) : new TransactionNotStartedError();
  }

  private announceIn(
    scope: Scope,
    event: 'AfterTransactionStart' | `BeforeTransaction${'Commit' | 'Rollback'}`,
  ): unknown {
    const { transaction } = this;
    if (!this.hasSubscribers) return undefined;
    return runAt({ transaction, scope }, () => this.ownBroadcaster.broadcast(event));
  }
}
