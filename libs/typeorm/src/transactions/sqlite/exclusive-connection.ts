import type { DataSource, QueryRunner } from 'typeorm';
import { beforeTimeout, processWide } from '#core';
import { ownRunner } from '../../connections/own-runner.js';
import { currentContext } from '../context.js';
import { transactionOn } from '../current-transaction.js';
import { blankRunnerLike, passOnTo } from '../internals/query-runners.js';
import { isStray, refuseIfWrite } from '../runners/stray-writes.js';
import { MAX_WAIT_MS, queuedOnSqlite } from './queued.js';

const connections = processWide('sqlite-connections', () => new WeakMap<DataSource, ExclusiveConnection>());

const waitedTooLong = (): Error =>
  new Error(
    `This query waited ${MAX_WAIT_MS} ms for a transactional route, which has SQLite's one connection. ` +
      'Let that request finish first, or run the test on PostgreSQL or MySQL.',
  );

/** The query runner for code outside a transaction, if transactional routes run on this SQLite database. */
export function waitingRunnerOf(dataSource: DataSource): QueryRunner | undefined {
  return connections.get(dataSource)?.waitingRunner();
}

/**
 * Gives SQLite's one connection to one route's transaction at a time. Other code waits meanwhile. Otherwise it would
 * read rows that are not committed, and its own writes would be rolled back with the route's.
 */
export class ExclusiveConnection {
  /** Present while a route has the connection. */
  private released: Promise<void> | undefined = undefined;
  private readonly statements = new Set<Promise<unknown>>();

  private constructor(private readonly dataSource: DataSource) {}

  static of(dataSource: DataSource): ExclusiveConnection {
    let connection = connections.get(dataSource);
    if (!connection) connections.set(dataSource, (connection = new ExclusiveConnection(dataSource)));
    return connection;
  }

  /** Waits for the connection, and returns the function that releases it. */
  async acquire(): Promise<() => void> {
    if (this.isInTransaction) throw new Error('SQLite cannot begin a transaction inside an open one.');
    return new Promise((resolve, reject) => {
      queuedOnSqlite(this.dataSource, async () => {
        let release!: () => void;
        const released = (this.released = new Promise<void>((done) => (release = done)));
        await Promise.allSettled(this.statements);
        resolve(release);
        await released;
        this.released = undefined;
      }).catch(reject);
    });
  }

  /** TypeORM has one query runner for all of SQLite. This one passes its calls on to that while no route has it. */
  waitingRunner(): QueryRunner {
    const { dataSource } = this;
    const [shared, madeIn] = [ownRunner(dataSource), currentContext()];
    const runner = blankRunnerLike(shared);
    const methods: Partial<QueryRunner> = {
      query: async (sql: string, parameters?: never, structured?: boolean) => {
        if (isStray(dataSource, madeIn)) await refuseIfWrite(dataSource, sql, shared.query.bind(shared));
        return this.whenFree(() => shared.query(sql, parameters, structured as true) as Promise<never>);
      },
      startTransaction: (level) => this.whenFree(() => shared.startTransaction(level)),
      commitTransaction: () => this.whenFree(() => shared.commitTransaction()),
      rollbackTransaction: () => this.whenFree(() => shared.rollbackTransaction()),
      release: () => shared.release(),
    };
    Object.assign(runner, methods);
    Object.defineProperty(runner, 'isTransactionActive', {
      get: () => !this.released && shared.isTransactionActive,
    });
    passOnTo(runner, () => shared);
    dataSource.createEntityManager(runner);
    return runner;
  }

  private get isInTransaction(): boolean {
    return transactionOn(this.dataSource)?.hasEnded === false;
  }

  private async whenFree<T>(send: () => Promise<T>): Promise<T> {
    if (this.released && !this.isInTransaction) {
      await beforeTimeout(this.released, MAX_WAIT_MS, waitedTooLong);
      // All who have waited wake together, and must not end up in each other's transactions.
      return queuedOnSqlite(this.dataSource, send);
    }
    const statement = send();
    this.statements.add(statement);
    return statement.finally(() => this.statements.delete(statement));
  }
}
