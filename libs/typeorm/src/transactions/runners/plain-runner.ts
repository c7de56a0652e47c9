import { Logger } from '@nestjs/common';
import type { QueryResult, QueryRunner } from 'typeorm';
import type { TransactionContext } from '#core';
import { isOwnRunner } from '../../connections/own-runner.js';
import { Pool } from '../../connections/pool.js';
import { closestContext } from '../context.js';
import { isSqlite, transactionDialectOf } from '../dialects/transaction-dialect-of.js';
import { chosenIsolation } from '../isolation.js';
import { PlainTransaction } from '../plain-transaction.js';
import { setsSession } from '../sql-text/statement-kinds.js';
import type { Transaction } from '../transaction.js';
import type { Unit } from '../units/unit.js';
import { isStray, refuseIfWrite } from './stray-writes.js';

const PLAIN = Symbol.for('nestjs-guardia.plain-runner');
const SET_ISOLATION = 'SET TRANSACTION ISOLATION LEVEL ';

const BLOCKED =
  'A statement in outsideTransaction() kept waiting for a lock, probably one that this transaction holds. ' +
  'Do not write rows there that the transaction has changed or locked.';

export type Query = (sql: string, ...rest: unknown[]) => Promise<unknown>;

export function plainRunnerOf(runner: QueryRunner & { [PLAIN]?: PlainRunner }): PlainRunner {
  return (runner[PLAIN] ??= new PlainRunner(runner));
}

/** What the library keeps beside a query runner that has a connection of its own. */
export class PlainRunner {
  madeIn: TransactionContext | undefined = undefined;
  /** Set inside `outsideTransaction`, whose caller keeps a connection and locks while it waits. */
  suspended: Transaction | undefined = undefined;
  /** Whether the app has changed a setting for the whole session. */
  hasSettings = false;
  /** Whether its last transaction ended that way. */
  hasRolledBack = false;
  private followed: PlainTransaction | undefined = undefined;
  private directQuery: Query | undefined = undefined;
  /** The statement that is ending the runner's transaction right now. */
  private ending: string | undefined = undefined;
  private isolationLevel: string | undefined = undefined;
  private hasFailedStatement = false;
  /** On MySQL a statement such as CREATE TABLE commits, and TypeORM does not notice. */
  private hasCommittedByItself = false;
  private connected: Promise<unknown> | undefined = undefined;
  private hasGivenUp = false;
  private hasSessionState = false;

  constructor(private readonly runner: QueryRunner) {}

  /** Its transaction, if an event or a `runInTransaction()` has joined that. */
  get transaction(): PlainTransaction | undefined {
    return this.followed?.isOver ? undefined : this.followed;
  }

  get wasJoined(): boolean {
    return this.followed !== undefined;
  }

  get isEnding(): boolean {
    return this.ending !== undefined;
  }

  get isStray(): boolean {
    const { connection: dataSource } = this.runner;
    return isStray(dataSource, this.madeIn) && !isOwnRunner(this.runner) && !isSqlite(dataSource);
  }

  /** Follows the runner's transaction from now on. Returns nothing if it has none that work could still join. */
  join(): PlainTransaction | undefined {
    const { runner, directQuery, hasFailedStatement } = this;
    const { connection: dataSource } = runner;
    if (this.transaction) return this.transaction;
    // If its start was not seen, its commit would not be either.
    const canFollow = directQuery && !transactionDialectOf(dataSource).isUnknown;
    if (!canFollow || !runner.isTransactionActive || this.ending || this.hasCommittedByItself)
      return undefined;
    const start = {
      isolationLevel: this.isolationLevel ?? chosenIsolation(dataSource, undefined),
      hasFailedStatement,
    };
    this.hasSessionState ||= this.followed?.mayLeaveSessionState === true;
    return (this.followed = new PlainTransaction(runner, directQuery as QueryRunner['query'], start));
  }

  /** An event that comes now is too late. It must not fail a rollback, which would leave the transaction open. */
  dropsEvent(): boolean {
    if (this.ending === 'COMMIT')
      throw new Error('publish() was called while its transaction was ending. Await it first.');
    if (this.ending)
      new Logger('Guardia').error(
        'An event was published while its transaction was ending, and was not stored.',
      );
    return this.ending !== undefined;
  }

  /** `direct` is TypeORM's own method. */
  async query(direct: Query, sql: string, rest: unknown[]): Promise<unknown> {
    this.directQuery = direct;
    this.hasSettings ||= setsSession(sql, transactionDialectOf(this.runner.connection).syntax);
    // A branch of a unit that has rolled back must not write in the runner's next transaction.
    if (this.followed && sql !== 'ROLLBACK' && !isSqlite(this.runner.connection))
      this.unitOfCaller?.requireLive();
    if (this.isStray) await refuseIfWrite(this.runner.connection, sql, direct);
    const send = (): Promise<unknown> => this.send(direct, sql, rest);
    return this.transaction ? this.transaction.query(sql, rest[0] as unknown[], send) : send();
  }

  connect(direct: () => Promise<unknown>): Promise<unknown> {
    if (!this.suspended || isOwnRunner(this.runner)) return direct();
    if (this.connected) return this.connected;
    const connecting = direct();
    return (this.connected = this.pool.wait(connecting).catch((error: unknown) => {
      this.hasGivenUp = true;
      connecting.then(() => ((this.hasGivenUp = false), this.runner.release())).catch(() => undefined);
      throw error;
    }));
  }

  async release(direct: () => Promise<void>): Promise<void> {
    // TypeORM releases only once, and the connection is still to come.
    if (this.hasGivenUp) return;
    if (!this.runner.isReleased && (this.hasSessionState || this.followed?.mayLeaveSessionState))
      this.pool.traits?.destroy(await this.runner.connect());
    // The app's own releases show that the pool is busy, and not stuck.
    if (!isOwnRunner(this.runner)) this.pool.noteRelease();
    return direct();
  }

  private get unitOfCaller(): Unit | undefined {
    return closestContext(({ transaction }) => (transaction as PlainTransaction)?.runner === this.runner)
      ?.unit;
  }

  private get pool(): Pool {
    return Pool.of(this.runner.connection);
  }

  private async send(direct: Query, sql: string, rest: unknown[]): Promise<unknown> {
    const isEnd = sql === 'COMMIT' || sql === 'ROLLBACK';
    if (isEnd) this.hasRolledBack = sql === 'ROLLBACK';
    const stopWatching = this.suspended && this.pool.watchLockWait(sql, () => this.rollBackSuspended());
    if (isEnd) [this.ending, this.isolationLevel, this.hasFailedStatement] = [sql, undefined, false];
    else if (String(sql).startsWith(SET_ISOLATION)) this.isolationLevel = sql.slice(SET_ISOLATION.length);
    try {
      const result = await direct(sql, ...rest);
      const raw = rest[1] ? (result as QueryResult).raw : result;
      const { showsEnd } = transactionDialectOf(this.runner.connection);
      if (showsEnd && !Array.isArray(raw)) this.hasCommittedByItself = showsEnd(raw);
      return result;
    } catch (error) {
      this.hasFailedStatement = true;
      throw error;
    } finally {
      if (isEnd) this.ending = undefined;
      stopWatching?.();
    }
  }

  /** PostgreSQL cannot see that the two connections wait for each other. */
  private rollBackSuspended(): void {
    const suspended = this.suspended!;
    if (!suspended.database.acceptsStatements) return;
    suspended.units.markRollbackOnly(new Error(BLOCKED));
    void suspended.end();
  }
}
