import { Logger } from '@nestjs/common';
import type { QueryRunner } from 'typeorm';
import type { Scope } from './scopes/scope.js';

interface Notice {
  readonly runner: QueryRunner;
  readonly scope: Scope;
  /** `save()` takes its `data` option off the query runner when it returns. */
  readonly data: QueryRunner['data'];
  /** Whether its subscribers have had `beforeTransactionCommit`. */
  readonly isWarned: boolean;
}

async function logFailure(work: () => unknown): Promise<void> {
  try {
    await work();
  } catch (error) {
    const stack = error instanceof Error ? error.stack : undefined;
    new Logger('Guardia').error(`Work that follows the end of a transaction failed: ${String(error)}`, stack);
  }
}

/** What waits for the real end of a transaction. A failure here changes nothing in the database, so it is only logged. */
export class AfterEnd {
  private readonly notices: Notice[] = [];
  private readonly callbacks: { readonly scope: Scope; readonly run: () => unknown }[] = [];

  /** Subscribers that have seen `runner` are told how its writes in `scope` ended. */
  addNotice(runner: QueryRunner, scope: Scope, isWarned = true): void {
    this.notices.push({ runner, scope, data: runner.data, isWarned });
  }

  /** A subscriber may write or refuse here, as it would before the commit of a `save()` on its own. */
  async warnOfCommit(): Promise<void> {
    for (const { runner, scope, data, isWarned } of this.notices) {
      if (isWarned || scope.isRolledBack) continue;
      runner.data = data;
      await runner.broadcaster.broadcast('BeforeTransactionCommit');
    }
  }

  addCallback(scope: Scope, run: () => unknown): void {
    this.callbacks.push({ scope, run });
  }

  async tellSubscribers(isCommitted: boolean): Promise<void> {
    for (const { runner, scope, data } of this.notices.splice(0)) {
      runner.data = data;
      const event =
        isCommitted && !scope.isRolledBack ? 'AfterTransactionCommit' : 'AfterTransactionRollback';
      await logFailure(() => runner.broadcaster.broadcast(event));
    }
  }

  async runCallbacks(): Promise<void> {
    for (const { scope, run } of this.callbacks.splice(0)) if (!scope.isRolledBack) await logFailure(run);
  }
}
