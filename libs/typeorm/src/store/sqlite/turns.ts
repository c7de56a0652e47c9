import type { DataSource, QueryRunner, ReplicationMode } from 'typeorm';
import { beforeTimeout, processWide } from '#core';
import { ownRunner } from '../../connections/own-runner.js';
import { blankRunnerLike } from '../../transactions/internals/broadcasters.js';
import { joinAmbientTransactions, transactionOn } from '../../transactions/joining.js';
import { PATIENCE_MS, queuedOnSqlite } from '../../transactions/single-connection.js';

const allTurns = processWide('sqlite-turns', () => new WeakMap<DataSource, Turns>());

const waitedTooLong = (): Error =>
  new Error(
    `This query waited ${PATIENCE_MS} ms for a transactional route, which has SQLite's one connection. ` +
      'Let that request finish first, or run the test on PostgreSQL or MySQL.',
  );

/**
 * Gives SQLite's one connection to one route's transaction at a time. Other code waits meanwhile. Otherwise it would
 * read rows that are not committed, and its own writes would be rolled back with the route's.
 */
export class Turns {
  /** Resolves when the current turn ends. */
  private current: Promise<void> | undefined = undefined;
  private readonly statements = new Set<Promise<unknown>>();

  private constructor(private readonly dataSource: DataSource) {
    joinAmbientTransactions(dataSource);
    const create = dataSource.createQueryRunner.bind(dataSource);
    dataSource.createQueryRunner = (mode?: ReplicationMode) =>
      transactionOn(dataSource) ? create(mode) : this.waitingRunner();
  }

  static of(dataSource: DataSource): Turns {
    let turns = allTurns.get(dataSource);
    if (!turns) allTurns.set(dataSource, (turns = new Turns(dataSource)));
    return turns;
  }

  /** Waits for a turn, and returns the function that ends it. */
  async take(): Promise<() => void> {
    if (this.isInTransaction) throw new Error('SQLite cannot begin a transaction inside an open one.');
    return new Promise((resolve, reject) => {
      queuedOnSqlite(this.dataSource, async () => {
        let end!: () => void;
        const turn = (this.current = new Promise<void>((done) => (end = done)));
        await Promise.allSettled(this.statements);
        resolve(end);
        await turn;
        this.current = undefined;
      }).catch(reject);
    });
  }

  private get isInTransaction(): boolean {
    return transactionOn(this.dataSource)?.hasEnded === false;
  }

  /** TypeORM has one query runner for all of SQLite. This one passes its calls on to that, between the turns. */
  private waitingRunner(): QueryRunner {
    const shared = ownRunner(this.dataSource);
    const runner = blankRunnerLike(shared);
    const methods: Partial<QueryRunner> = {
      query: (sql: string, parameters?: never, structured?: boolean) =>
        this.betweenTurns(() => shared.query(sql, parameters, structured as true) as Promise<never>),
      startTransaction: (level) => this.betweenTurns(() => shared.startTransaction(level)),
      commitTransaction: () => this.betweenTurns(() => shared.commitTransaction()),
      rollbackTransaction: () => this.betweenTurns(() => shared.rollbackTransaction()),
      release: () => shared.release(),
    };
    Object.assign(runner, methods);
    Object.defineProperty(runner, 'isTransactionActive', {
      get: () => !this.current && shared.isTransactionActive,
    });
    this.dataSource.createEntityManager(runner);
    return runner;
  }

  private async betweenTurns<T>(send: () => Promise<T>): Promise<T> {
    if (this.current && !this.isInTransaction) {
      await beforeTimeout(this.current, PATIENCE_MS, waitedTooLong);
      // All who have waited wake together, and must not end up in each other's transactions.
      return queuedOnSqlite(this.dataSource, send);
    }
    const statement = send();
    this.statements.add(statement);
    return statement.finally(() => this.statements.delete(statement));
  }
}
