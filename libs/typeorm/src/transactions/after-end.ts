import { Logger } from '@nestjs/common';
import type { QueryRunner } from 'typeorm';
import type { Unit } from './units/unit.js';
import type { LogEntry } from './units/work-log.js';

interface Notice {
  readonly runner: QueryRunner;
  readonly unit: Unit;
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
  private readonly callbacks: { readonly entry: LogEntry; readonly run: () => unknown }[] = [];

  /** Subscribers that have seen `runner` are told how its writes in `unit` ended. */
  addNotice(runner: QueryRunner, unit: Unit, isWarned = true): void {
    this.notices.push({ runner, unit, data: runner.data, isWarned });
  }

  /** A subscriber may write or refuse here, as it would before the commit of a `save()` on its own. */
  async warnOfCommit(): Promise<void> {
    for (const { runner, unit, data, isWarned } of this.notices) {
      if (isWarned || unit.isRolledBack) continue;
      runner.data = data;
      await runner.broadcaster.broadcast('BeforeTransactionCommit');
    }
  }

  addCallback(entry: LogEntry, run: () => unknown): void {
    this.callbacks.push({ entry, run });
  }

  async tellSubscribers(isCommitted: boolean): Promise<void> {
    for (const { runner, unit, data } of this.notices.splice(0)) {
      runner.data = data;
      const event = isCommitted && !unit.isRolledBack ? 'AfterTransactionCommit' : 'AfterTransactionRollback';
      await logFailure(() => runner.broadcaster.broadcast(event));
    }
  }

  async runCallbacks(): Promise<void> {
    for (const { entry, run } of this.callbacks.splice(0)) if (entry.isKept) await logFailure(run);
  }
}
