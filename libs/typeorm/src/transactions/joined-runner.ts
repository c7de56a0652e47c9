import type { QueryResult, QueryRunner } from 'typeorm';
import { DETACHED, DetachedRunner } from './detached-runner.js';
import { isSqlite } from './dialects/transaction-dialect-of.js';
import { blankRunnerLike, useBroadcaster, type Broadcaster } from './internals/broadcasters.js';
import { replaceTransactionMethod, type NestedWork } from './manager-transaction.js';
import { RunnerTransactions, type Isolation } from './runner-transactions.js';
import type { Origin } from './scopes/open-scopes.js';
import { RunnerScopes } from './scopes/runner-scopes.js';
import type { Scope } from './scopes/scope.js';
import { requireLive } from './scopes/scoped-statements.js';
import { placeIn } from './transaction-context.js';
import type { Transaction } from './transaction.js';

const JOINED = Symbol.for('nestjs-guardia.joined-runner');

export function joinedRunnerOf(runner: QueryRunner): JoinedRunner | undefined {
  return (runner as { [JOINED]?: JoinedRunner })[JOINED];
}

/** The query runner that the app's code gets inside a transaction. */
export class JoinedRunner {
  readonly queryRunner: QueryRunner;
  private readonly scopes: RunnerScopes;
  private readonly transactions: RunnerTransactions;
  readonly ownBroadcaster: Broadcaster;
  private detachedRunner: DetachedRunner | undefined = undefined;
  private leave: (() => void) | undefined;
  private isNoticed = false;

  constructor(
    readonly transaction: Transaction,
    home: Scope | undefined,
  ) {
    this.scopes = new RunnerScopes(this, home);
    this.transactions = new RunnerTransactions(this, this.scopes);
    const runner = (this.queryRunner = blankRunnerLike(transaction.database.connection.runner));
    this.ownBroadcaster = runner.broadcaster;
    this.leave = home && transaction.addUser();
    Object.assign(runner, this.methods(), { [JOINED]: this });
    Object.defineProperties(runner, {
      isTransactionActive: { get: () => this.isTransactionActive },
      broadcaster: { get: () => this.broadcaster },
    });
    const manager = transaction.dataSource.createEntityManager(runner);
    replaceTransactionMethod(manager, () =>
      this.isDetached ? undefined : (...args) => this.transactions.nest(...args),
    );
  }

  /** `dataSource.transaction()`: the runner lives as long as its one transaction. */
  async nestOnce(isolationLevel: Isolation, work: NestedWork): Promise<unknown> {
    try {
      return await this.transactions.nest(isolationLevel, work);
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
      startTransaction: (isolationLevel) => this.transactions.start(isolationLevel),
      commitTransaction: () => this.transactions.commit(),
      rollbackTransaction: () => this.transactions.rollBack(),
      // As TypeORM's `await using` does, but only for the runner's own transactions.
      [Symbol.asyncDispose]: async () => {
        try {
          while (this.scopes.innermost) await this.transactions.commit();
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

  get hasSubscribers(): boolean {
    return this.transaction.dataSource.subscribers.length > 0;
  }

  get detached(): DetachedRunner {
    return (this.detachedRunner ??= new DetachedRunner(this.transaction.dataSource, this.ownBroadcaster));
  }

  /** It is false once the runner's own transaction has ended, which `if (active) rollback` relies on. */
  get isTransactionActive(): boolean {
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

  /** Runs `work` when the connection is free for it, unless the runner is detached by then. */
  async inTurn<T>(origin: Origin, work: () => Promise<T>, opensScope = false): Promise<T | typeof DETACHED> {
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
    if (this.transactions.starting) await this.transactions.starting;
    const origin = this.origin();
    const outcome = await this.inTurn(origin, () => statements.query(origin.scope, [sql, parameters], send));
    if (outcome === DETACHED) return this.detached.use(send);
    if (outcome.effect === 'write') this.transactions.noteWrite();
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
}
