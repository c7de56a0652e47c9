import { Logger } from '@nestjs/common';
import type { QueryRunner } from 'typeorm';
import { transactionDialectOf } from '../../transactions/dialects/transaction-dialect-of.js';
import { kindOf, type SavepointStep } from '../../transactions/statement-kinds.js';
import type { OutboxDialect } from '../dialects/outbox-dialect.js';
import type { EventWriter, PendingEvent } from '../event-writer.js';

type Send = () => Promise<unknown>;

/**
 * Holds the events of a transaction that the app opened with TypeORM itself, and writes them before its COMMIT.
 *
 * It wraps the query runner's `query`. A subscriber would not do: it misses savepoints and commits that are written in
 * SQL, and the app's own subscribers may publish after it has run.
 */
export class PlainTransaction {
  private events: PendingEvent[] = [];
  /** Made since the first event, each with the number of events before it. Any other savepoint is older than all. */
  private savepoints: { readonly name: string; readonly eventCount: number }[] = [];
  /** Why the events no longer match the transaction's writes. It can then only roll back. */
  private failure: unknown = undefined;
  private isEnding = false;
  /** Whether every statement of this transaction is known to have succeeded. */
  private isFlawless = false;

  constructor(
    private readonly runner: QueryRunner,
    private readonly writer: EventWriter,
    private readonly dialect: OutboxDialect,
  ) {
    const query = runner.query.bind(runner) as (sql: string, ...rest: unknown[]) => Promise<unknown>;
    const [start, release] = [runner.startTransaction.bind(runner), runner.release.bind(runner)];
    runner.query = (sql: string, ...rest: unknown[]) =>
      this.observe(sql, () => query(sql, ...rest)).catch((error: unknown) => {
        this.isFlawless = false;
        throw error;
      }) as never;
    runner.startTransaction = (isolationLevel) => {
      this.forgetLateEvents();
      if (!runner.isTransactionActive) {
        this.isFlawless = true;
        // TypeORM 0.3.20 counts down for a COMMIT that we refuse and again for the ROLLBACK, and could then never begin.
        Object.assign(runner, { transactionDepth: 0 });
      }
      return start(isolationLevel);
    };
    runner.release = () => {
      this.forgetLateEvents();
      return release();
    };
  }

  add(event: PendingEvent): void {
    if (this.isEnding)
      throw new Error('publish() was called while its transaction was ending. Await it first.');
    this.events.push(event);
  }

  private observe(sql: string, send: Send): Promise<unknown> {
    this.forgetLateEvents();
    const { ends, savepoints } = kindOf(sql, transactionDialectOf(this.runner.connection).syntax);
    const followed = savepoints.length > 0 ? this.follow(savepoints, send) : send;
    if (ends === 'commit') return this.ending(() => this.commit(followed));
    if (ends !== 'rollback') return followed();
    this.reset();
    return this.ending(send);
  }

  /** The steps count from now, since an event that is published while they are on the way comes after them. */
  private follow(steps: readonly SavepointStep[], send: Send): Send {
    const before = [...this.savepoints];
    for (const { action, name } of steps) {
      const index = this.savepoints.findLastIndex((each) => each.name === name);
      if (action === 'create') this.savepoints.push({ name, eventCount: this.events.length });
      else if (action === 'release') this.savepoints.splice(Math.max(index, 0));
      else {
        this.events.splice(this.savepoints[index]?.eventCount ?? 0);
        this.savepoints.splice(index + 1);
      }
    }
    // After a failed RELEASE, TypeORM rolls back to that savepoint and goes on.
    const isHarmlessToFail = steps.length === 1 && steps[0]?.action !== 'restore';
    if (!isHarmlessToFail) return () => this.orFail(send());
    return () =>
      send().catch((error: unknown) => {
        this.savepoints = before;
        throw error;
      });
  }

  private async commit(send: Send): Promise<unknown> {
    if (this.failure) throw this.failure;
    const { events } = this;
    if (events.length > 0) await this.orFail(this.write(events));
    this.reset();
    const result = await send();
    if (events.length > 0) this.writer.committed(events);
    return result;
  }

  private async write(events: PendingEvent[]): Promise<void> {
    if ((await this.dialect.isStillInTransaction?.(this.runner, this.isFlawless)) === false) {
      throw new Error('The database has already ended this transaction, so its events were not stored.');
    }
    await this.writer.write(this.runner, events);
  }

  private async ending(send: Send): Promise<unknown> {
    this.isEnding = true;
    return send().finally(() => (this.isEnding = false));
  }

  private orFail<T>(step: Promise<T>): Promise<T> {
    return step.catch((error: unknown) => Promise.reject((this.failure = error)));
  }

  /** The first event of a query runner can come while its COMMIT or ROLLBACK is on the way, and nothing shows that. */
  private forgetLateEvents(): void {
    if (this.runner.isTransactionActive) return;
    for (const { orderKey } of this.events) {
      new Logger('Guardia').error(
        `An event of the order key ${JSON.stringify(orderKey)} was published while its transaction was ending, and was not stored. Await all work inside a transaction.`,
      );
    }
    this.reset();
  }

  private reset(): void {
    [this.events, this.savepoints, this.failure] = [[], [], undefined];
  }
}
