import type { QueryRunner } from 'typeorm';
import { Connection } from '../connections/connection.js';
import type { CommitWriter } from './commit-writes.js';
import { DatabaseTransaction } from './database-transaction.js';
import { isSqlite, transactionDialectOf } from './dialects/transaction-dialect-of.js';
import { stayInTransaction } from './internals/query-runners.js';
import { mayWrite } from './runners/stray-writes.js';
import type { RunSql } from './sql-text/effects.js';
import { kindOf } from './sql-text/statement-kinds.js';
import { Transaction } from './transaction.js';
import type { Unit } from './units/unit.js';

/** What is known of the transaction from before it is followed. */
export interface PlainStart {
  readonly isolationLevel: string | undefined;
  readonly hasFailedStatement: boolean;
}

type Send = () => Promise<unknown>;

// The connection is the app's, so the library neither times it nor gives it back.
const APP = {
  traits: undefined,
  timeoutMs: 0,
  watchServer: () => () => undefined,
  noteRelease: () => undefined,
};

/**
 * A transaction that the app has begun with TypeORM itself, from the moment that an event or a `runInTransaction()`
 * joins it. The app's own COMMIT or ROLLBACK ends it. A subscriber would miss those that are written in SQL.
 */
export class PlainTransaction extends Transaction {
  /** Set once the database has been told to commit or to roll back. */
  isOver = false;
  private readonly control: { commit: Send; rollBack: Send };

  /** `query` goes straight to the database. */
  constructor(
    readonly runner: QueryRunner,
    query: QueryRunner['query'],
    start: PlainStart,
  ) {
    const dataSource = runner.connection;
    const direct = Object.assign(Object.create(runner) as QueryRunner, {
      query,
      connect: () => runner.connect(),
      release: async () => undefined,
    });
    const control = { commit: async () => undefined, rollBack: async () => undefined };
    // On MySQL the app may rightly have ended it, as a migration does with its first CREATE TABLE.
    const dialect = { ...transactionDialectOf(dataSource), showsEnd: undefined };
    const connection = new Connection(direct, undefined, APP);
    const level = dialect.usualIsolation && (start.isolationLevel ?? dialect.usualIsolation);
    super(dataSource, new DatabaseTransaction(connection, control, dialect, level), runner.broadcaster);
    this.control = control;
    if (start.hasFailedStatement) this.database.noteUnseenStatements();
  }

  /** Whether a lock or a setting may have been left on the connection. */
  get mayLeaveSessionState(): boolean {
    const { mayMissCleanUp, sessionChanges } = this.database;
    return mayMissCleanUp && (sessionChanges.known !== 'read' || sessionChanges.queries.size > 0);
  }

  override writeAtCommit<T>(writer: CommitWriter<T>, item: T, unit: Unit | undefined): void {
    // A procedure may have ended the transaction, and the events would then commit by themselves.
    if (this.database.dialect.syntax === 'mysql') this.database.noteUnseenStatements();
    super.writeAtCommit(writer, item, unit);
  }

  /** A statement on the app's query runner. */
  async query(sql: string, parameters: unknown[] | undefined, send: Send): Promise<unknown> {
    const { units, database, statements } = this;
    const kind = kindOf(sql, database.dialect.syntax);
    const { caller } = units;
    const origin = { unit: caller ?? units.root, caller };
    if (kind.ends === 'rollback') return this.rollBackWith(send);
    if (origin.unit.nearestOpen === units.root) {
      if (kind.ends === 'commit') return this.commitWith(send);
      if (!database.acceptsStatements || units.isLate(origin)) return this.sendLate(origin.unit, sql, send);
    }
    return statements.query(origin, [sql, parameters], send, kind);
  }

  private async commitWith(send: Send): Promise<unknown> {
    let result: unknown;
    this.control.commit = async () => {
      this.isOver = true;
      result = await send();
    };
    try {
      await this.commit();
      return result;
    } catch (error) {
      if (!this.isOver) await this.afterRefusal();
      throw error;
    } finally {
      if (this.isOver) void this.announceEnd();
    }
  }

  /** A server ends the transaction when a COMMIT fails, so the app may release the connection with no rollback. */
  private async afterRefusal(): Promise<void> {
    stayInTransaction(this.runner);
    if (!isSqlite(this.dataSource))
      await this.database.connection.runner.query('ROLLBACK').catch(() => undefined);
  }

  private async rollBackWith(send: Send): Promise<unknown> {
    await this.end();
    this.isOver = true;
    return send().finally(() => void this.announceEnd());
  }

  /** The app may still have to free a lock or a setting. But a write would commit without the rest of its transaction. */
  private async sendLate(unit: Unit, sql: string, send: Send): Promise<unknown> {
    const { database, dataSource } = this;
    unit.requireLive();
    await this.units.waitIfEnding();
    const run: RunSql = (...statement) => database.connection.runner.query(...statement);
    if (!this.isOver && (await mayWrite(dataSource, sql, run))) throw database.interrupt();
    return send();
  }
}
