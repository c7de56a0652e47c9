import { TransactionNotStartedError, type EntityManager, type QueryRunner } from 'typeorm';
import { DETACHED } from './detached-runner.js';
import type { JoinedRunner } from './joined-runner.js';
import type { NestedWork } from './manager-transaction.js';
import type { RunnerScopes } from './scopes/runner-scopes.js';
import type { Scope } from './scopes/scope.js';
import { ENDS_WITH_HANDLER } from './scopes/scoped-statements.js';
import { runAt } from './transaction-context.js';

export type Isolation = Parameters<QueryRunner['startTransaction']>[0];

const NO_SAVEPOINT =
  'A query runner has rolled back writes without having started a transaction. Inside the shared transaction ' +
  'isTransactionActive is true from the beginning, so call startTransaction() whatever it says.';

/** Starts, commits and rolls back the transactions of a joined query runner. Each is a savepoint. */
export class RunnerTransactions {
  /** Present while a `startTransaction()` is under way. A statement that does not await it still belongs to it. */
  starting: Promise<unknown> | undefined = undefined;
  /** Whether the runner has written outside a transaction of its own. */
  private hasWritten = false;

  constructor(
    private readonly runner: JoinedRunner,
    private readonly scopes: RunnerScopes,
  ) {}

  noteWrite(): void {
    this.hasWritten ||= !this.scopes.innermost;
  }

  async start(isolationLevel: Isolation): Promise<void> {
    const starting = this.begin('runner', isolationLevel);
    this.starting = starting.catch(() => undefined);
    await starting.finally(() => (this.starting = undefined));
  }

  async nest(isolationLevel: Isolation, work: NestedWork): Promise<unknown> {
    const { transaction, queryRunner } = this.runner;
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
    const { transaction } = this.runner;
    const origin = this.runner.origin();
    const scope = this.scopes.create(kind, origin.scope);
    const open = async (): Promise<void> => {
      await transaction.beforeNested(scope, isolationLevel);
      await transaction.statements.begin(scope);
      this.scopes.add(scope);
    };
    if (!this.runner.isDetached) await this.runner.ownBroadcaster.broadcast('BeforeTransactionStart');
    if ((await this.runner.inTurn(origin, open, true)) === DETACHED)
      return void (await this.runner.detached.begin(isolationLevel));
    this.starting = undefined;
    try {
      await this.announceIn(scope, 'AfterTransactionStart');
    } catch (error) {
      await this.rollBack(scope);
      throw error;
    }
    return scope;
  }

  async commit(scope = this.scopes.innermost): Promise<void> {
    const { transaction } = this.runner;
    if (!scope && this.runner.isDetached) return this.runner.detached.end('commitTransaction');
    // Code that asks isTransactionActive first has skipped the start. Its writes commit with the handler's.
    if (!scope && this.scopes.home && !this.scopes.hasBegun) return void (this.hasWritten = false);
    if (!scope || scope.outcome) throw this.notStarted();
    await this.announceIn(scope, 'BeforeTransactionCommit');
    await this.runner.inTurn({ scope, caller: transaction.callerScope }, () =>
      transaction.statements.commit(scope),
    );
    this.scopes.remove(scope);
    // Where the subscribers would take it for the real commit, they hear of it only when that has happened.
    if (this.runner.isTransactionActive) await this.runner.ownBroadcaster.broadcast('AfterTransactionCommit');
    else transaction.afterEnd.addNotice(this.runner.queryRunner, scope);
  }

  async rollBack(scope = this.scopes.innermost): Promise<void> {
    const { transaction } = this.runner;
    if (!scope && this.runner.isDetached) return this.runner.detached.end('rollbackTransaction');
    if (!scope && this.scopes.home && !this.scopes.hasBegun) {
      return this.hasWritten ? transaction.doom(new Error(NO_SAVEPOINT)) : undefined;
    }
    if (!scope && this.runner.isTransactionActive) transaction.doom(this.notStarted());
    if (!scope || scope.outcome) throw this.notStarted();
    const { statements } = transaction;
    try {
      await this.announceIn(scope, 'BeforeTransactionRollback');
    } finally {
      await statements.inTurn({ scope, caller: transaction.callerScope }, () => statements.rollBack(scope));
      this.scopes.remove(scope);
    }
    await this.runner.ownBroadcaster.broadcast('AfterTransactionRollback');
  }

  private notStarted(): Error {
    return this.runner.isTransactionActive ? new Error(ENDS_WITH_HANDLER) : new TransactionNotStartedError();
  }

  private announceIn(
    scope: Scope,
    event: 'AfterTransactionStart' | `BeforeTransaction${'Commit' | 'Rollback'}`,
  ): unknown {
    const { transaction } = this.runner;
    if (!this.runner.hasSubscribers) return undefined;
    return runAt({ transaction, scope }, () => this.runner.ownBroadcaster.broadcast(event));
  }
}
